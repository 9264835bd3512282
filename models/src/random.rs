//! Counter-based random numbers: draw *n* of a stream is a function of the seed, the stream and
//! *n*.

use rand::TryRng;
use rand::rand_core::utils::fill_bytes_via_next_word;
use rand_distr::{Distribution, Exp1};
use std::convert::Infallible;

/// SplitMix64's increment.
const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;

/// SplitMix64's output function, a bijection.
#[inline(always)]
pub(crate) fn mix(word: u64) -> u64 {
    let word = (word ^ (word >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    word ^ (word >> 31)
}

/// A stream of random numbers. It is a `rand` generator, so `rand_distr` can draw from it.
///
/// A handler gets its entity's own from [`Context::random`](crate::Context::random). Make others
/// for what is drawn before the run, such as a random graph.
///
/// ```
/// use getnext::Stream;
/// use getnext::rand_distr::{Distribution, Normal};
///
/// let mut random = Stream::new(1, 0);
/// let die = 1 + random.below(6);
/// let is_lost = random.uniform() < 0.01;
/// let height = Normal::new(1.7, 0.1).unwrap().sample(&mut random);
/// assert!((1..=6).contains(&die));
///
/// // The two numbers decide every draw.
/// assert_eq!(Stream::new(1, 0).word(), Stream::new(1, 0).word());
/// assert_ne!(Stream::new(1, 0).word(), Stream::new(1, 1).word());
/// ```
#[derive(Clone, Debug)]
pub struct Stream {
    position: u64,
}

impl Stream {
    /// Stream number `stream` of `seed`.
    pub fn new(seed: u64, stream: u64) -> Self {
        Self { position: mix(mix(seed.wrapping_add(GOLDEN)) ^ stream.wrapping_mul(GOLDEN)) }
    }

    /// 64 random bits.
    #[inline(always)]
    pub fn word(&mut self) -> u64 {
        self.position = self.position.wrapping_add(GOLDEN);
        mix(self.position)
    }

    /// A number from 0 up to, but not including, 1.
    #[inline(always)]
    pub fn uniform(&mut self) -> f64 {
        (self.word() >> 11).cast_signed() as f64 / (1u64 << 53) as f64
    }

    /// A whole number from 0 up to, but not including, `bound`; 0 if that is 0.
    #[inline(always)]
    pub fn below(&mut self, bound: u32) -> u32 {
        ((u128::from(self.word()) * u128::from(bound)) >> 64) as u32
    }

    /// An exponential variate.
    #[inline(always)]
    pub fn exponential(&mut self, mean: f64) -> f64 {
        let variate: f64 = Exp1.sample(self);
        mean * variate
    }
}

impl TryRng for Stream {
    type Error = Infallible;

    #[inline(always)]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((self.word() >> 32) as u32)
    }

    #[inline(always)]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.word())
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        for chunk in bytes.chunks_mut(8) {
            chunk.copy_from_slice(&self.word().to_le_bytes()[..chunk.len()]);
        }
        Ok(())
    }
}

/// The exponential variate of mean 1 at `index`. Each has a short stream of its own, since the
/// ziggurat takes a varying number of words.
#[inline(always)]
pub(crate) fn exponential_at(index: u64) -> f64 {
    let mut rest = Stream { position: index.wrapping_mul(0xD1B5_4A32_D192_ED03) };
    Exp1.sample(&mut Primed { first: Some(rest.word()), rest })
}

/// A stream whose first word is ready. The ziggurat seldom needs more, and with the rest out of
/// line it does not set up a loop for them.
struct Primed {
    first: Option<u64>,
    rest: Stream,
}

#[cold]
#[inline(never)]
fn next_word(mut stream: Stream) -> (u64, Stream) {
    (stream.word(), stream)
}

impl TryRng for Primed {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((self.try_next_u64()? >> 32) as u32)
    }

    #[inline(always)]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.first.take().unwrap_or_else(|| {
            let word;
            (word, self.rest) = next_word(self.rest.clone());
            word
        }))
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        fill_bytes_via_next_word(bytes, || self.try_next_u64())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mean(values: impl Iterator<Item = f64>) -> f64 {
        let (count, sum) =
            values.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value));
        sum / count
    }

    #[test]
    fn indexed_exponentials_have_the_right_moments_and_no_serial_correlation() {
        let draws = || (0..400_000).map(exponential_at);
        assert!((mean(draws()) - 1.0).abs() < 0.007);
        assert!((mean(draws().map(|x| x * x)) - 2.0).abs() < 0.03);
        assert!((mean(draws().zip(draws().skip(1)).map(|(x, y)| x * y)) - 1.0).abs() < 0.015);
    }

    #[test]
    fn an_indexed_exponential_is_the_first_of_its_own_stream() {
        for index in 0..20_000u64 {
            let mut stream = Stream { position: index.wrapping_mul(0xD1B5_4A32_D192_ED03) };
            assert_eq!(exponential_at(index), stream.exponential(1.0));
        }
    }

    #[test]
    fn neighbouring_streams_and_seeds_are_uncorrelated() {
        for (mut a, mut b) in [(1, 1), (2, 0)].map(|(s, n)| (Stream::new(1, 0), Stream::new(s, n)))
        {
            let products = (0..200_000).map(|_| (a.uniform() - 0.5) * (b.uniform() - 0.5));
            assert!(mean(products).abs() < 0.001);
        }
    }
}
