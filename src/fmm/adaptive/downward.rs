//! The downward pass of the FMM. Each block of up to sixteen targets inherits its parent's local
//! expansion, and adds the translations of its interaction list.

use super::list::{Interaction, InteractionList, Precision};
use super::multipoles::{Expansions, Multipoles};
use super::sources::Image;
use super::walk::{Members, Node};
use crate::fmm::kernel::{Batch, Receiver, Source, Units};
use crate::fmm::{Meter, Translation};
use crate::geometry::{Salt, Tree};
use crate::simd::Backend;

/// The number of sources that are looked up together; few enough to stay in the first-level cache.
const CHUNK: usize = 64;

pub(super) struct DownwardPass<'a> {
    pub(super) backend: Backend,
    pub(super) salt: Salt,
    /// The multipoles of each tree of sources.
    pub(super) multipoles: &'a [Multipoles<'a>],
    pub(super) images: &'a [Image],
    pub(super) targets: &'a Tree,
    /// The largest coefficient of any source, times its radius.
    pub(super) strongest: f64,
    pub(super) meter: &'a Meter,
}

/// The scratch memory of one thread.
pub(super) struct Workspace<'a> {
    receiver: Receiver,
    doubles: Vec<Source<'a, f64>>,
    singles: Vec<Source<'a, f32>>,
}

impl<'a> DownwardPass<'a> {
    pub(super) fn workspace(&self) -> Workspace<'a> {
        Workspace {
            receiver: Receiver::new(self.backend, self.salt),
            doubles: Vec::new(),
            singles: Vec::new(),
        }
    }

    /// Applies `list` on top of the `inherited` expansion. If the node's members are spheres,
    /// writes their local expansions to `locals`. If they are cells, returns their local
    /// expansions.
    pub(super) fn serve(
        &self,
        workspace: &mut Workspace<'a>,
        node: &Node<'_>,
        list: &InteractionList,
        inherited: &[f64],
        locals: &mut [&mut [f64]],
    ) -> Vec<Vec<f64>> {
        let Workspace {
            receiver,
            doubles,
            singles,
        } = workspace;
        let group = &*node.group;
        receiver.start(list.degree);
        receiver.inherit(group, self.targets.cells[node.cell].ball, inherited);
        let units = Units {
            scale: list.units.scale / self.strongest,
            ..list.units
        };
        let mut rest = list.interactions.as_slice();
        for run in &list.runs {
            let own;
            (own, rest) = rest.split_at(run.len as usize);
            let orders = run.orders;
            let paired = run.paired;
            let monopole_from = run.precision.monopole_from();
            for chunk in own.chunks(CHUNK) {
                if run.precision == Precision::Double {
                    doubles.clear();
                    doubles.extend(chunk.iter().map(|interaction| {
                        let (expansions, index, image) = self.find(interaction);
                        Source {
                            ball: expansions.entry(index).ball.shifted(image.shift),
                            coefficients: expansions.double(index),
                            amplitude: image.weight,
                            lanes: interaction.lanes,
                        }
                    }));
                    receiver.add_batch(
                        group,
                        Batch {
                            sources: doubles,
                            orders,
                            monopole_from,
                            paired,
                        },
                    );
                } else {
                    singles.clear();
                    singles.extend(chunk.iter().map(|interaction| {
                        let (expansions, index, image) = self.find(interaction);
                        let entry = expansions.entry(index);
                        Source {
                            ball: entry.ball.shifted(image.shift),
                            coefficients: expansions.single(index),
                            amplitude: entry.amplitude * image.weight,
                            lanes: interaction.lanes,
                        }
                    }));
                    receiver.add_singles(
                        group,
                        &units,
                        Batch {
                            sources: singles,
                            orders,
                            monopole_from,
                            paired,
                        },
                    );
                }
            }
        }
        receiver.finish(&units);
        self.count(node, list);
        match node.members {
            Members::Cells(..) => (0..group.len)
                .map(|lane| receiver.expansion(lane))
                .collect(),
            Members::Spheres(_) => {
                receiver.write(locals);
                Vec::new()
            }
        }
    }

    #[inline(always)]
    fn find(&self, interaction: &Interaction) -> (&'a Expansions<'a>, usize, &'a Image) {
        let image = &self.images[interaction.image as usize];
        let multipoles = &self.multipoles[image.tree];
        let expansions = if interaction.is_cell {
            &multipoles.cells
        } else {
            &multipoles.spheres
        };
        (expansions, interaction.source as usize, image)
    }

    fn count(&self, node: &Node<'_>, list: &InteractionList) {
        let kinds = match node.members {
            Members::Spheres(_) => [Translation::L2P, Translation::P2P, Translation::M2P],
            Members::Cells(..) => [Translation::L2L, Translation::P2L, Translation::M2L],
        };
        for (kind, pairs) in kinds
            .into_iter()
            .zip([node.group.len, list.served[0], list.served[1]])
        {
            self.meter.count(kind, pairs);
        }
    }
}
