//! Sorting by integer keys, which is several times faster than comparing strings or rows.

use crate::threads;

/// Fewer items than this are not worth a thread.
const LEAST_SHARE: usize = 1 << 14;

/// Splits `items` into as many as `threads` parts, each wholly before the next in the order that
/// `select`, which is a `select_nth_unstable`, goes by.
pub fn partition<'a, T>(
    mut items: &'a mut [T],
    threads: usize,
    select: &dyn Fn(&mut [T], usize),
) -> Vec<&'a mut [T]> {
    let mut parts = Vec::new();
    for remaining in (2..=threads.min(items.len() / LEAST_SHARE)).rev() {
        let share = items.len() / remaining;
        select(items, share);
        let (part, rest) = items.split_at_mut(share);
        parts.push(part);
        items = rest;
    }
    parts.push(items);
    parts
}

pub fn sort_keys(keys: &mut [u64], threads: usize) {
    let mut parts = partition(keys, threads, &|keys, at| _ = keys.select_nth_unstable(at));
    threads::each(&mut parts, |part| part.sort_unstable());
}

/// One of an item's digits, and the item.
type Entry = (u64, usize);

/// The digit of an item at a depth, or `None` for all items alike once they have no more.
type Digits<'a> = &'a (dyn Fn(usize, usize) -> Option<u64> + Sync);

/// Sorts the items `0..count` by their first digit, those that agree on it by their second, and
/// so on. Returns them in order.
pub fn sort_by_digits(count: usize, threads: usize, digits: Digits) -> Vec<usize> {
    let mut entries: Vec<Entry> = (0..count).map(|item| (0, item)).collect();
    let mut runs = vec![(&mut entries[..], 0)];
    // Runs too large to be one thread's share are split first, and the rest then dealt out.
    let share = (count / threads).max(LEAST_SHARE);
    while let Some(large) = runs.iter().position(|(run, _)| run.len() > share) {
        let (run, depth) = runs.swap_remove(large);
        split(run, depth, digits, &mut runs);
    }
    let total: usize = runs.iter().map(|(run, _)| run.len()).sum();
    let mut shares: Vec<Vec<_>> = Vec::new();
    let mut dealt = 0;
    for run in runs {
        if dealt >= shares.len() * (total / threads).max(LEAST_SHARE) {
            shares.push(Vec::new());
        }
        dealt += run.0.len();
        shares.last_mut().expect("the first run opens a share").push(run);
    }
    threads::each(&mut shares, |runs| {
        while let Some((run, depth)) = runs.pop() {
            split(run, depth, digits, runs);
        }
    });
    entries.into_iter().map(|(_, item)| item).collect()
}

/// Sorts a run of items that agree before `depth`, and lists the parts that agree at it too.
fn split<'a>(
    run: &'a mut [Entry],
    depth: usize,
    digits: Digits,
    ties: &mut Vec<(&'a mut [Entry], usize)>,
) {
    for (digit, item) in run.iter_mut() {
        let Some(next) = digits(*item, depth) else { return };
        *digit = next;
    }
    run.sort_unstable_by_key(|&(digit, _)| digit);
    let parts = run.chunk_by_mut(|left, right| left.0 == right.0);
    ties.extend(parts.filter(|part| part.len() > 1).map(|part| (part, depth + 1)));
}

/// The positions of `texts` in the order of their bytes.
pub fn sort_texts(texts: &[&[u8]], threads: usize) -> Vec<usize> {
    // A digit is seven bytes and then how many are left, which puts a prefix first.
    sort_by_digits(texts.len(), threads, &|item, depth| {
        let rest = texts[item].get(depth * 7..)?;
        let bytes = rest.first_chunk().copied().unwrap_or_else(|| {
            let mut padded = [0; 8];
            padded[..rest.len()].copy_from_slice(rest);
            padded
        });
        Some(u64::from_be_bytes(bytes) & !0xff | rest.len().min(8) as u64)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_are_sorted_as_their_bytes_are() {
        let owned: Vec<Vec<u8>> = (0..100_000_u64)
            .map(|seed| {
                let bits = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 8;
                let tail =
                    (0..seed % 23).map(|index| [0, 1, b'a', 255][(bits >> index) as usize % 4]);
                b"a shared prefix"
                    .iter()
                    .copied()
                    .take(seed as usize % 2 * 15)
                    .chain(tail)
                    .collect()
            })
            .collect();
        let texts: Vec<&[u8]> = owned.iter().map(Vec::as_slice).collect();
        let mut expected = texts.clone();
        expected.sort();
        for threads in [1, 3] {
            let sorted = sort_texts(&texts, threads).into_iter().map(|position| texts[position]);
            assert!(sorted.eq(expected.iter().copied()));
        }
    }
}
