//! Running the receivers over a stream: in blocks on all threads, or each in one piece.

use std::collections::VecDeque;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, mpsc};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use softphy::phy::Receiver;
use softphy::{Error, Result, Sample};

use crate::job::{Found, Grid, Job, Merger, Outcome, View};
use crate::plan::Plan;
use crate::totals::Totals;

/// Samples are kept in chunks of this size, which overlapping blocks share.
const CHUNK_SAMPLES: usize = 1 << 16;
/// Reading waits while the blocks in progress hold this many bytes.
const MAX_PENDING_BYTES: u64 = 2 << 30;
/// More threads than this would only wait for the reader.
const MAX_THREADS: usize = 256;

/// The frames of each block. Repair looks at a block at a time, however many were ready at once.
pub type Batches = Vec<Vec<Found>>;

/// The threads, which are started when there is first work for two.
pub struct Workers {
    threads: usize,
    pool: Option<ThreadPool>,
}

impl Workers {
    pub fn new(threads: usize) -> Self {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        Self {
            threads: if threads == 0 { cores() } else { threads }.min(MAX_THREADS),
            pool: None,
        }
    }

    /// `None` if the caller's thread is to do the work.
    fn pool(&mut self) -> Option<&ThreadPool> {
        if self.pool.is_none() && self.threads > 1 {
            self.pool = ThreadPoolBuilder::new()
                .num_threads(self.threads)
                .build()
                .ok();
            self.threads = if self.pool.is_some() { self.threads } else { 1 };
        }
        self.pool.as_ref()
    }

    fn map<T: Send, U: Send>(
        &mut self,
        items: Vec<T>,
        work: impl Fn(T) -> Result<U> + Sync,
    ) -> Result<Vec<U>> {
        match (items.len() > 1).then(|| self.pool()).flatten() {
            Some(pool) => {
                pool.install(|| items.into_par_iter().with_max_len(1).map(&work).collect())
            }
            None => items.into_iter().map(work).collect(),
        }
    }
}

fn jobs(
    plans: &[Arc<Plan>],
    block: Range<u64>,
    stream_start: u64,
    is_last: bool,
) -> impl Iterator<Item = Job> {
    plans.iter().map(move |plan| Job {
        plan: plan.clone(),
        block: block.clone(),
        stream_start,
        is_last,
    })
}

/// The frames that [`Blocks`] would find in samples that are all in memory, without copying them.
pub fn receive_all(
    plans: &[Arc<Plan>],
    streams: &[&[Sample]],
    workers: &mut Workers,
) -> Result<Batches> {
    let (grid, end) = (Grid::new(plans), streams[0].len() as u64);
    let (mut all, mut start) = (Vec::new(), 0);
    while let Some(block) = grid.inner_block(start, end) {
        start = block.end;
        all.extend(jobs(plans, block, 0, false));
    }
    all.extend(jobs(plans, start..end, 0, true));
    let views = [View {
        start: 0,
        streams: streams.to_vec(),
    }];
    let mut outcomes = workers.map(all, |job| job.run(&views))?.into_iter();
    let (mut merger, mut found) = (Merger::default(), Vec::new());
    while outcomes.len() > 0 {
        let block = outcomes.by_ref().take(plans.len()).collect();
        found.push(merger.merge(block, &mut Totals::default()));
    }
    Ok(found)
}

/// One receiver for each radio, whose frames come out as soon as they are whole.
pub struct Continuous {
    receivers: Vec<(Arc<Plan>, Box<dyn Receiver>)>,
    start: u64,
}

impl Continuous {
    pub fn new(plans: &[Arc<Plan>], start: u64) -> Result<Self> {
        let receivers = plans
            .iter()
            .map(|plan| Ok((plan.clone(), plan.receiver()?)));
        Ok(Self {
            receivers: receivers.collect::<Result<_>>()?,
            start,
        })
    }

    /// `None` ends the stream.
    fn step(&mut self, streams: Option<&[&[Sample]]>, workers: &mut Workers) -> Result<Batches> {
        let start = self.start;
        let each = workers.map(self.receivers.iter_mut().collect(), |(plan, receiver)| {
            let mut frames = Vec::new();
            match streams {
                Some(streams) => receiver.push_antennas(streams, &mut frames)?,
                None => receiver.finish(&mut frames),
            }
            frames.iter_mut().for_each(|frame| frame.offset += start);
            Ok(frames
                .into_iter()
                .map(|frame| (plan.clone(), frame))
                .collect::<Vec<_>>())
        })?;
        Ok(vec![each.into_iter().flatten().collect()])
    }

    pub fn push(&mut self, streams: &[&[Sample]], workers: &mut Workers) -> Result<Batches> {
        self.step(Some(streams), workers)
    }

    pub fn finish(mut self, workers: &mut Workers, totals: &mut Totals) -> Result<Batches> {
        let found = self.step(None, workers)?;
        totals.add_side_by_side(self.receivers.iter().map(|(_, receiver)| {
            let mut own = Totals::default();
            own.add(&Vec::new(), &receiver.counters());
            own
        }));
        Ok(found)
    }
}

#[derive(Default)]
struct Chunk {
    start: u64,
    streams: Vec<Vec<Sample>>,
}

impl Chunk {
    fn len(&self) -> usize {
        self.streams.first().map_or(0, Vec::len)
    }

    fn view(&self) -> View<'_> {
        View {
            start: self.start,
            streams: self.streams.iter().map(Vec::as_slice).collect(),
        }
    }
}

/// A block that is being decoded.
struct Pending {
    /// From each radio's job.
    results: Vec<mpsc::Receiver<std::thread::Result<Result<Outcome>>>>,
    outcomes: Vec<Outcome>,
    chunks: Arc<Vec<Arc<Chunk>>>,
}

/// Cuts a stream into blocks, and hands them to the threads while more is being read.
#[derive(Default)]
pub struct Blocks {
    plans: Vec<Arc<Plan>>,
    /// Where the samples of this tuning start, and where the next block does.
    stream_start: u64,
    block_start: u64,
    chunks: VecDeque<Arc<Chunk>>,
    filling: Chunk,
    /// Used chunks. New memory would cost a page fault for every 512 samples.
    spare: Vec<Chunk>,
    pending: VecDeque<Pending>,
    merger: Merger,
}

impl Blocks {
    /// Begins a stream at sample `start`, after [`Blocks::end_stream`].
    pub fn begin_stream(&mut self, plans: &[Arc<Plan>], start: u64) {
        self.plans = plans.to_vec();
        (self.stream_start, self.block_start, self.filling.start) = (start, start, start);
    }

    pub fn push(
        &mut self,
        streams: &[&[Sample]],
        workers: &mut Workers,
        totals: &mut Totals,
    ) -> Result<Batches> {
        let (grid, mut taken, mut found) = (Grid::new(&self.plans), 0, Vec::new());
        while taken < streams[0].len() {
            let end = streams[0]
                .len()
                .min(taken + CHUNK_SAMPLES - self.filling.len());
            self.filling.streams.resize_with(streams.len(), Vec::new);
            for (kept, stream) in self.filling.streams.iter_mut().zip(streams) {
                kept.extend_from_slice(&stream[taken..end]);
            }
            taken = end;
            if self.filling.len() == CHUNK_SAMPLES {
                self.seal_chunk();
                self.submit_inner_blocks(&grid, workers);
                found.extend(self.collect(self.max_pending(workers), totals)?);
            }
        }
        Ok(found)
    }

    /// Ends the samples of one tuning. Their last frames come out of later calls.
    pub fn end_stream(&mut self, workers: &mut Workers, totals: &mut Totals) -> Result<Batches> {
        self.seal_chunk();
        self.submit_inner_blocks(&Grid::new(&self.plans), workers);
        if self.block_start < self.filling.start {
            self.submit(self.block_start..self.filling.start, true, workers);
        }
        self.chunks.clear();
        self.collect(self.max_pending(workers), totals)
    }

    /// Waits for all the blocks.
    pub fn drain(&mut self, totals: &mut Totals) -> Result<Batches> {
        self.collect(0, totals)
    }

    fn max_pending(&self, workers: &Workers) -> usize {
        let antennas = self.plans.first().map_or(1, |plan| plan.tuning.antennas);
        let block_bytes =
            Grid::new(&self.plans).block_samples * (antennas * size_of::<Sample>()) as u64;
        workers
            .threads
            .min((MAX_PENDING_BYTES / block_bytes) as usize)
    }

    fn seal_chunk(&mut self) {
        if self.filling.len() > 0 {
            let mut next = self.spare.pop().unwrap_or_default();
            next.streams.iter_mut().for_each(Vec::clear);
            next.start = self.filling.start + self.filling.len() as u64;
            self.chunks
                .push_back(Arc::new(std::mem::replace(&mut self.filling, next)));
        }
    }

    fn submit_inner_blocks(&mut self, grid: &Grid, workers: &mut Workers) {
        while let Some(block) = grid.inner_block(self.block_start, self.filling.start) {
            self.submit(block, false, workers);
            let needed = self.block_start.saturating_sub(grid.lead_in);
            self.chunks
                .retain(|chunk| chunk.start + chunk.len() as u64 > needed);
        }
    }

    fn submit(&mut self, block: Range<u64>, is_last: bool, workers: &mut Workers) {
        let chunks = Arc::new(Vec::from(self.chunks.clone()));
        self.block_start = block.end;
        let results = jobs(&self.plans, block, self.stream_start, is_last).map(|job| {
            let ((sender, receiver), chunks) = (mpsc::channel(), chunks.clone());
            let work = move || {
                let run = || job.run(&chunks.iter().map(|it| it.view()).collect::<Vec<_>>());
                let result = catch_unwind(AssertUnwindSafe(run));
                drop(chunks);
                // Nobody waits if the decoder was dropped.
                let _ = sender.send(result);
            };
            match workers.pool() {
                Some(pool) => pool.spawn_fifo(work),
                None => work(),
            }
            receiver
        });
        let results = results.collect();
        self.pending.push_back(Pending {
            results,
            outcomes: Vec::new(),
            chunks,
        });
    }

    /// The frames of the oldest blocks that are done. It waits until no more than `max_pending` are left.
    fn collect(&mut self, max_pending: usize, totals: &mut Totals) -> Result<Batches> {
        let mut found = Vec::new();
        loop {
            let must_wait = self.pending.len() > max_pending;
            let Some(oldest) = self.pending.front_mut() else {
                return Ok(found);
            };
            while let Some(next) = oldest.results.get(oldest.outcomes.len()) {
                let result = match next.try_recv() {
                    Err(_) if !must_wait => return Ok(found),
                    Err(_) => next
                        .recv()
                        .map_err(|_| Error::input("a block of samples was not decoded"))?,
                    Ok(result) => result,
                };
                oldest
                    .outcomes
                    .push(result.unwrap_or_else(|panic| resume_unwind(panic))?);
            }
            if let Some(Pending {
                outcomes, chunks, ..
            }) = self.pending.pop_front()
            {
                found.push(self.merger.merge(outcomes, totals));
                let unshared = Arc::into_inner(chunks).into_iter().flatten();
                self.spare.extend(unshared.filter_map(Arc::into_inner));
            }
        }
    }
}
