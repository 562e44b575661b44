//! Whether a postamble saves more than its airtime.

/// The share of lost blocks is averaged over so many blocks.
const LOSS_MEMORY_BLOCKS: f32 = 300.0;
/// What postambles did is remembered for so many blocks, and then they are tried again.
const RESCUE_MEMORY_BLOCKS: f32 = 1500.0;
/// Untried, postambles are taken to save this share of the lost blocks, as surely as if so many
/// losses had shown it.
const PRIOR_RESCUE: (f32, f32) = (0.5, 4.0);
/// So that the first loss does not look like a pattern.
const PRIOR_CLEAN_BLOCKS: f32 = 30.0;

#[derive(Debug, Default)]
pub(super) struct PostambleControl {
    blocks: f32,
    /// Those that were lost, or would have been without a postamble.
    missed: f32,
    /// Of the blocks that had a postamble: what it saved, and those lost in spite of it.
    rescued: f32,
    lost_anyway: f32,
}

impl PostambleControl {
    /// Notes one block.
    pub fn learn(&mut self, had_postamble: bool, lost: bool) {
        let (kept, kept_longer) = (
            1.0 - 1.0 / LOSS_MEMORY_BLOCKS,
            1.0 - 1.0 / RESCUE_MEMORY_BLOCKS,
        );
        self.blocks = kept * self.blocks + 1.0;
        self.missed = kept * self.missed + f32::from(lost);
        self.rescued *= kept_longer;
        self.lost_anyway = kept_longer * self.lost_anyway + f32::from(lost && had_postamble);
    }

    /// Notes the blocks' worth of data that the receiver owes to postambles.
    pub fn add_rescued(&mut self, blocks: f32) {
        self.rescued += blocks;
        self.missed += blocks;
    }

    /// Whether a postamble is worth lengthening a frame by `share` of its time.
    pub fn pays(&self, share: f32) -> bool {
        let (prior, losses) = PRIOR_RESCUE;
        let saves = (self.rescued + prior * losses) / (self.rescued + self.lost_anyway + losses);
        let missed = (self.missed / (self.blocks + PRIOR_CLEAN_BLOCKS)).min(0.9);
        missed * saves > share * (1.0 - missed)
    }
}
