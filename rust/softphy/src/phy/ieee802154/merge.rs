//! Joins a frame as read from its preamble with the same frame as read from its postamble.

use super::SYMBOL;
use super::symbol::Symbol;
use crate::frame::Hint;

/// Two readings whose symbols start this many samples apart have slipped against each other.
const SLIP: f64 = 1.0;
/// A largest residual beyond this says no more than that the symbol is lost.
const LOST: f32 = 1.0;
/// How much worse, in largest residuals, a place for the slip must fit to be half as likely.
const MISFIT_PER_BIT: f32 = 0.06;

/// The better of `forward` and `backward` for each symbol. Both start at the frame's first symbol,
/// and `backward`, which includes the trailer, is the longer.
pub fn merge(forward: Vec<Symbol>, mut backward: Vec<Symbol>) -> Vec<Symbol> {
    let slipped = forward
        .iter()
        .zip(&backward)
        .all(|(a, b)| (a.position - b.position).abs() > SLIP);
    if slipped {
        splice(forward, &mut backward);
        return backward;
    }
    for (ours, theirs) in forward.into_iter().zip(&mut backward) {
        let (agree, weaker) = (ours.value == theirs.value, ours.hint.min(theirs.hint));
        if ours.hint > theirs.hint || (ours.hint == theirs.hint && ours.peak < theirs.peak) {
            *theirs = ours;
        }
        if !agree {
            theirs.hint = Hint::saturating(theirs.hint.value() - weaker.value());
        }
    }
    backward
}

/// Takes `forward` up to the slip and leaves `backward` after it (thesis 4.5).
///
/// The hints cannot place the slip: the code is cyclic, so a reading that is four chips off sees
/// other symbols, and fairly clean ones. The residuals can, and hints are lowered where they barely do.
fn splice(forward: Vec<Symbol>, backward: &mut [Symbol]) {
    // The misfit of a slip before each symbol, up to a constant.
    let mut misfits = vec![0.0];
    for (ours, theirs) in forward.iter().zip(&*backward) {
        misfits.push(misfits[misfits.len() - 1] + ours.peak.min(LOST) - theirs.peak.min(LOST));
    }
    let slip = (0..misfits.len())
        .min_by(|&a, &b| misfits[a].total_cmp(&misfits[b]))
        .unwrap_or(0);
    for (i, (ours, theirs)) in forward.into_iter().zip(backward).enumerate() {
        // The symbols dropped at the slip are in neither reading, even where the two agree.
        let dropped = ((ours.position - theirs.position).abs() / SYMBOL as f64).ceil() as usize;
        let (near_from, near_to) = (
            (i + 1).saturating_sub(dropped),
            (i + 1 + dropped).min(misfits.len()),
        );
        let slips_that_make_it_wrong = match (ours.value == theirs.value, i < slip) {
            (true, _) => &misfits[near_from..near_to],
            (false, true) => &misfits[..near_to],
            (false, false) => &misfits[near_from..],
        };
        if i < slip {
            *theirs = ours;
        }
        let margin = slips_that_make_it_wrong
            .iter()
            .fold(f32::MAX, |least, &x| least.min(x))
            - misfits[slip];
        theirs.hint = theirs
            .hint
            .min(Hint::saturating((margin / MISFIT_PER_BIT) as u8));
    }
}
