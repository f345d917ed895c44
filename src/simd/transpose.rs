//! Transposes a square matrix of vectors within the registers.
//!
//! This turns vectors that each hold consecutive coefficients of one expansion into vectors that
//! hold one coefficient of several expansions, one in each lane (position in the vector), and back.

use bytemuck::Pod;
use pulp::Simd;

/// A square matrix: as many vectors as a vector has lanes. Any further entries are unused.
pub(crate) type Tile<V> = [V; super::LANES];

/// Transposes a tile in place. The default swaps single entries, and the x86 instruction sets
/// replace it by shuffles.
pub(crate) trait Transpose: Simd {
    #[inline(always)]
    fn transpose_f32s(self, tile: &mut Tile<Self::f32s>) {
        by_entries::<f32, _>(tile);
    }

    #[inline(always)]
    fn transpose_f64s(self, tile: &mut Tile<Self::f64s>) {
        by_entries::<f64, _>(tile);
    }
}

#[inline(always)]
fn by_entries<T: Pod, V: Pod>(tile: &mut Tile<V>) {
    let width = size_of::<V>() / size_of::<T>();
    let entries: &mut [T] = bytemuck::cast_slice_mut(tile);
    for i in 0..width {
        for j in 0..i {
            entries.swap(i * width + j, j * width + i);
        }
    }
}

impl Transpose for pulp::Scalar {}

#[cfg(target_arch = "aarch64")]
impl Transpose for pulp::aarch64::Neon {}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::{Tile, Transpose};
    use bytemuck::cast;
    use pulp::x86::{V3, V4};

    /// Interleaving the first half of `W` vectors with the second, `log₂ W` times, transposes them.
    /// `W` is `$width`, and the caller gives one `_` for each of those stages.
    macro_rules! interleave {
        ($tile:ident, $width:literal, $index:ty, $simd:ident.$permute:ident, $($stage:tt)*) => {
            let from = |start: $index| {
                cast(std::array::from_fn::<$index, $width, _>(|i| start + (i / 2 + i % 2 * $width) as $index))
            };
            let (low, high) = (from(0), from($width / 2));
            $(
                let $stage = ();
                let old = *$tile;
                for i in 0..$width / 2 {
                    let (a, b) = (cast(old[i]), cast(old[i + $width / 2]));
                    $tile[2 * i] = cast($simd.avx512f.$permute(a, low, b));
                    $tile[2 * i + 1] = cast($simd.avx512f.$permute(a, high, b));
                }
            )*
        };
    }

    impl Transpose for V4 {
        #[inline(always)]
        fn transpose_f32s(self, tile: &mut Tile<Self::f32s>) {
            interleave!(tile, 16, u32, self._mm512_permutex2var_ps, _ _ _ _);
        }

        #[inline(always)]
        fn transpose_f64s(self, tile: &mut Tile<Self::f64s>) {
            interleave!(tile, 8, u64, self._mm512_permutex2var_pd, _ _ _);
        }
    }

    /// AVX2 first transposes the squares within the 128-bit halves of the vectors, and then
    /// exchanges the halves.
    impl Transpose for V3 {
        #[inline(always)]
        fn transpose_f32s(self, tile: &mut Tile<Self::f32s>) {
            let avx = self.avx;
            let mut quads = [avx._mm256_setzero_ps(); 8];
            for first in [0, 4] {
                let (a, b) = (cast(tile[first]), cast(tile[first + 1]));
                let (c, d) = (cast(tile[first + 2]), cast(tile[first + 3]));
                let low = (avx._mm256_unpacklo_ps(a, b), avx._mm256_unpacklo_ps(c, d));
                let high = (avx._mm256_unpackhi_ps(a, b), avx._mm256_unpackhi_ps(c, d));
                quads[first] = avx._mm256_shuffle_ps::<0x44>(low.0, low.1);
                quads[first + 1] = avx._mm256_shuffle_ps::<0xee>(low.0, low.1);
                quads[first + 2] = avx._mm256_shuffle_ps::<0x44>(high.0, high.1);
                quads[first + 3] = avx._mm256_shuffle_ps::<0xee>(high.0, high.1);
            }
            for i in 0..4 {
                tile[i] = cast(avx._mm256_permute2f128_ps::<0x20>(quads[i], quads[i + 4]));
                tile[i + 4] = cast(avx._mm256_permute2f128_ps::<0x31>(quads[i], quads[i + 4]));
            }
        }

        #[inline(always)]
        fn transpose_f64s(self, tile: &mut Tile<Self::f64s>) {
            let avx = self.avx;
            let (a, b, c, d) = (cast(tile[0]), cast(tile[1]), cast(tile[2]), cast(tile[3]));
            let low = (avx._mm256_unpacklo_pd(a, b), avx._mm256_unpacklo_pd(c, d));
            let high = (avx._mm256_unpackhi_pd(a, b), avx._mm256_unpackhi_pd(c, d));
            tile[0] = cast(avx._mm256_permute2f128_pd::<0x20>(low.0, low.1));
            tile[1] = cast(avx._mm256_permute2f128_pd::<0x20>(high.0, high.1));
            tile[2] = cast(avx._mm256_permute2f128_pd::<0x31>(low.0, low.1));
            tile[3] = cast(avx._mm256_permute2f128_pd::<0x31>(high.0, high.1));
        }
    }
}
