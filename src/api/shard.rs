//! The parts of a job that is spread over machines.

use super::error::Error;

/// One of several parts of a job. It is read from text such as `2/8`, and is at first the whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    number: u32,
    count: u32,
}

impl Default for Shard {
    fn default() -> Shard {
        Shard { number: 1, count: 1 }
    }
}

impl std::str::FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Shard, Error> {
        let read =
            |(number, count): (&str, &str)| Some(Shard { number: number.parse().ok()?, count: count.parse().ok()? });
        let shard = text.split_once('/').and_then(read).filter(|shard| (1..=shard.count).contains(&shard.number));
        shard.ok_or_else(|| Error::bad_input("expected K/N with K from 1 to N, as in 2/8"))
    }
}

impl Shard {
    /// Its first piece of the work, from 0, and the distance to its next.
    pub(super) fn share(self) -> (u64, u64) {
        (u64::from(self.number) - 1, self.count.into())
    }

    /// Its number and the count, unless it is the whole.
    pub fn part(self) -> Option<[u64; 2]> {
        (self.count > 1).then(|| [self.number, self.count].map(u64::from))
    }
}
