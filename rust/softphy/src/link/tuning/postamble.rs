//! Whether a postamble saves more than its airtime.
//!
//! The receiver reports the data that came in frames found by their postambles. It may have found
//! such a frame at both ends, so some blocks go without one, to show how many more are then lost.

/// Losses without a postamble are averaged over so many such blocks, and those with one over so many.
const MEMORY_BLOCKS: [f32; 2] = [150.0, 600.0];
/// While postambles are off, what they did is forgotten over so many blocks, and they are tried again.
const FORGETTING_BLOCKS: f32 = 1500.0;
/// While they pay, one frame in so many goes without.
const COMPARISON_INTERVAL: u32 = 16;
/// Untried, postambles are taken to save this share of the lost blocks, as surely as if so many
/// losses had shown it.
const PRIOR_RESCUE: (f32, f32) = (0.5, 4.0);
/// So that the first loss does not look like a pattern.
const PRIOR_CLEAN_BLOCKS: f32 = 20.0;

#[derive(Debug, Clone, Copy, Default)]
struct Tally {
    blocks: f32,
    lost: f32,
    rescued: f32,
}

impl Tally {
    fn fade(&mut self, memory_blocks: f32) {
        let kept = 1.0 - 1.0 / memory_blocks;
        (self.blocks, self.lost, self.rescued) =
            (kept * self.blocks, kept * self.lost, kept * self.rescued);
    }

    /// The share that was lost, and its variance.
    fn loss(&self) -> (f32, f32) {
        let blocks = self.blocks + PRIOR_CLEAN_BLOCKS;
        (self.lost / blocks, (self.lost + 1.0) / (blocks * blocks))
    }
}

#[derive(Debug, Default)]
pub(super) struct PostambleControl {
    /// The blocks without a postamble, and those with one.
    tallies: [Tally; 2],
    frames_since_comparison: u32,
}

impl PostambleControl {
    /// Notes one block.
    pub fn learn(&mut self, had_postamble: bool, lost: bool) {
        self.tallies[1].fade(FORGETTING_BLOCKS);
        let tally = &mut self.tallies[usize::from(had_postamble)];
        tally.fade(MEMORY_BLOCKS[usize::from(had_postamble)]);
        tally.blocks += 1.0;
        tally.lost += f32::from(lost);
    }

    /// Notes the blocks' worth of data that the receiver owes to postambles.
    pub fn add_rescued(&mut self, blocks: f32) {
        self.tallies[1].rescued += blocks;
    }

    /// Whether the next frame gets a postamble, which would lengthen it by `share` of its time.
    pub fn choose(&mut self, share: f32) -> bool {
        let ([without, with], (prior, prior_losses)) = (self.tallies, PRIOR_RESCUE);
        let ((lost_without, variance_without), (lost_with, variance_with)) =
            (without.loss(), with.loss());
        let saves =
            (with.rescued + prior * prior_losses) / (with.rescued + with.lost + prior_losses);
        let at_most = lost_without - lost_with + (variance_without + variance_with).sqrt();
        let pays = (lost_without * saves).min(at_most) > share * (1.0 - lost_without);
        self.frames_since_comparison =
            (self.frames_since_comparison + u32::from(pays)) % COMPARISON_INTERVAL;
        pays && self.frames_since_comparison > 0
    }
}
