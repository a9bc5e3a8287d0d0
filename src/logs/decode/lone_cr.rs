//! Reading a `\r` that no `\n` follows as a line end, as Hadoop and Spark do.

use super::rewrite::Rewrite;

/// Puts `\n` in place of each such `\r`, so that all offsets stay as they are.
pub(super) struct LoneCr;

impl Rewrite for LoneCr {
    fn step(&mut self, input: &[u8], is_all: bool, out: &mut Vec<u8>) -> Option<usize> {
        match self.pass(input) {
            0 if input.len() == 1 && !is_all => None,
            0 => {
                out.push(b'\n');
                Some(1)
            }
            len => {
                out.extend_from_slice(&input[..len]);
                Some(len)
            }
        }
    }

    fn pass(&mut self, input: &[u8]) -> usize {
        let mut returns = memchr::memchr_iter(b'\r', input);
        let lone = returns.find(|at| input.get(at + 1) != Some(&b'\n'));
        lone.unwrap_or(input.len())
    }
}
