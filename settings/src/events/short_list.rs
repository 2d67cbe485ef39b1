//! An event's list of values, which is copied as freely as the event is.

use std::ops::Deref;

use crate::names::{Invalid, refuse};

const ROOM: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ShortList<T> {
    items: [T; ROOM],
    count: usize,
}

impl<T: Copy + Default + PartialEq> ShortList<T> {
    /// Items with `+` between them, since commas part the events.
    pub(super) fn parse(
        text: &str,
        parse: impl Fn(&str) -> Result<T, Invalid>,
    ) -> Result<Self, Invalid> {
        let mut list = Self { items: [T::default(); ROOM], count: 0 };
        for item in text.split('+').map(parse) {
            match item? {
                item if list.contains(&item) => {}
                _ if list.count == ROOM => {
                    refuse!("an event lists at most {ROOM} values; give fewer")
                }
                item => (list.items[list.count], list.count) = (item, list.count + 1),
            }
        }
        Ok(list)
    }
}

impl<T> Deref for ShortList<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.items[..self.count]
    }
}
