//! A table for the ids of symbols or terms, which are dense.

const PAGE: usize = 1 << 10;

/// A number for each id, which is zero until it is set.
#[derive(Clone, Default)]
pub struct ById(Vec<Option<Box<[u32; PAGE]>>>);

impl ById {
    #[inline]
    pub fn get(&self, id: u32) -> u32 {
        let page = self.0.get(id as usize / PAGE).and_then(Option::as_ref);
        page.map_or(0, |page| page[id as usize % PAGE])
    }

    pub fn entry(&mut self, id: u32) -> &mut u32 {
        let number = id as usize / PAGE;
        self.0.resize(self.0.len().max(number + 1), None);
        &mut self.0[number].get_or_insert_with(|| Box::new([0; PAGE]))[id as usize % PAGE]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_is_set_is_there() {
        let (mut table, ids) = (ById::default(), [5000, 0, 1023, 1024, 1 << 24]);
        ids.into_iter().for_each(|id| *table.entry(id) = id + 1);
        assert_eq!(ids.map(|id| table.get(id)), ids.map(|id| id + 1));
        assert_eq!([1, 1025, 3000, u32::MAX].map(|id| table.get(id)), [0; 4]);
    }
}
