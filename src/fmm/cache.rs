//! Storage for what an evaluator keeps from one evaluation of the far field to a later one.

use std::any::Any;
use std::sync::{Mutex, PoisonError};

/// A slot that the caller passes with every request of one kind. Only the evaluator knows the type
/// of its content.
#[derive(Debug, Default)]
pub(crate) struct Cache(Mutex<Option<Box<dyn Any + Send>>>);

impl Cache {
    /// Empties the slot, and returns its content if that is a `T`.
    pub(super) fn take<T: Any>(&self) -> Option<Box<T>> {
        let content = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        content?.downcast().ok()
    }

    pub(super) fn put(&self, content: Box<dyn Any + Send>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(content);
    }
}
