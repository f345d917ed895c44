//! What an evaluator keeps from one product to a later one.

use std::any::Any;
use std::sync::{Mutex, PoisonError};

/// It goes with the requests of one kind, and its content is the evaluator's own.
#[derive(Debug, Default)]
pub(crate) struct Cache(Mutex<Option<Box<dyn Any + Send>>>);

impl Cache {
    pub(super) fn take<T: Any>(&self) -> Option<Box<T>> {
        let content = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        content?.downcast().ok()
    }

    pub(super) fn put(&self, content: Box<dyn Any + Send>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(content);
    }
}
