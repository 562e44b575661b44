//! Which buffered copies belong with a new one.

use super::copy::{MAX_DISTANCE, SoftCopy};
use super::retry;
use super::search::Search;
use crate::fec::crc::Fcs;
use crate::frame::Phy;
use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::VecDeque;

/// The most buffered copies that vote with a new one. This and the next bound the work for each copy.
const MAX_PARTNERS: usize = 7;
/// The most buffered copies that are each tried alone with a new one.
const MAX_PAIRS: usize = 3;

/// Copies farther apart than this differ in places that their hints did not point at. Chosen by
/// judgment: one byte in twenty.
const MAX_HINTED_DISTANCE: f32 = 0.05;

/// A buffered copy that may be of the same frame as a new one.
pub(super) struct Partner<'a> {
    pub place: usize,
    distance: f32,
    pub copy: Cow<'a, SoftCopy>,
}

/// The buffered copies that look most like `new`, nearest first, and of equals the latest.
pub(super) fn partners<'a>(
    phy: Phy,
    damaged: &'a VecDeque<SoftCopy>,
    new: &SoftCopy,
) -> Vec<Partner<'a>> {
    let related =
        |old: &SoftCopy| old.psdu.len() == new.psdu.len() && old.distance(new) < MAX_DISTANCE;
    let partner = |(place, old)| {
        let copy = retry::align(phy, old, new);
        Partner {
            place,
            distance: copy.distance(new),
            copy,
        }
    };
    let latest_first = damaged.iter().enumerate().rev();
    let found = latest_first.filter(|(_, old)| related(old)).map(partner);
    let mut partners: Vec<Partner> = found.collect();
    partners.sort_by(|a, b| a.distance.total_cmp(&b.distance));
    partners
}

/// The sets of partners to try with `new`, the most promising first: all that agree with it, the
/// nearest ones singly, the nearest together so that they can outvote each other, and none.
pub(super) fn groups<'a>(
    partners: &'a [Partner],
    new: &SoftCopy,
    single: bool,
) -> Vec<Vec<&'a Partner<'a>>> {
    let agreeing = (partners.iter().take(MAX_PARTNERS)).filter(|p| !new.contradicts(&p.copy));
    let pairs = partners.iter().take(MAX_PAIRS).map(|p| vec![p]);
    let nearest = [2, MAX_PARTNERS].map(|count| partners.iter().take(count).collect());
    let mut groups: Vec<Vec<&Partner>> = Vec::new();
    for group in [agreeing.collect()].into_iter().chain(pairs).chain(nearest) {
        let same = |other: &Vec<&Partner>| {
            let places = group.iter().map(|partner| partner.place);
            other.iter().map(|partner| partner.place).eq(places)
        };
        if !group.is_empty() && !groups.iter().any(same) {
            groups.push(group);
        }
    }
    groups.extend(single.then(Vec::new));
    groups
}

/// The smallest search that ignores hints, with one of the latest partners whose hints have failed.
///
/// Without hints, distance is a poor guide: another frame hit in the same place is nearer than the
/// same frame hit elsewhere.
pub(super) fn burst_search<'a>(
    fcs: Fcs,
    partners: &'a [Partner],
    new: &SoftCopy,
) -> Option<(Search, &'a Partner<'a>)> {
    let mut latest_first: Vec<&Partner> = partners.iter().collect();
    latest_first.sort_by_key(|partner| Reverse(partner.place));
    latest_first
        .into_iter()
        .take(MAX_PARTNERS)
        .filter(|p| p.distance > MAX_HINTED_DISTANCE || new.contradicts(&p.copy))
        .filter_map(|p| Some((Search::by_bursts(fcs, new, &p.copy)?, p)))
        .min_by_key(|(search, _)| search.candidates)
}
