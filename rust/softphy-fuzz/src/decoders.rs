//! Decoders and slicers, on soft values of any size.

use crate::choices::Choices;
use crate::scene::harm;
use softphy::Sample;
use softphy::fec::bcjr::{self, Algorithm};
use softphy::fec::convolutional::CodeRate;
use softphy::fec::{ldpc, spinal};
use softphy::phy::constellation::{Constellation, Demapper, Mapping, Slicer};
use softphy::phy::ieee802154::{
    ChipCode, Despreader, DespreaderConfig, Despreading, HintKind, McmSynchronizer,
};
use softphy_sim::channel::add_noise;

fn samples(choices: &mut Choices, count: usize) -> Vec<Sample> {
    let mut samples = vec![Sample::from(4.0 * choices.signed() as f32); count];
    add_noise(&mut choices.random(), &mut samples, 30.0 * choices.signed());
    for _ in 0..choices.number(0..=3) {
        harm(choices, &mut samples);
    }
    samples
}

fn floats(choices: &mut Choices, count: usize) -> Vec<f32> {
    samples(choices, count).iter().map(|x| x.re).collect()
}

fn assert_finite(values: &[f32]) {
    assert!(values.iter().all(|value| value.is_finite()));
}

pub fn bcjr(choices: &mut Choices) {
    let mut config = bcjr::StreamConfig::default();
    (config.block_bits, config.terminated) = (choices.size(40, 1000), choices.flag());
    config.code_rate = choices.pick(CodeRate::ALL);
    (config.algorithm, config.simd) = (choices.pick(Algorithm::ALL), Some(choices.simd()));
    let count = choices.size(250, 3000);
    let llrs = floats(choices, count);
    let Ok(mut streams) = [config.clone(), config]
        .map(bcjr::Stream::new)
        .into_iter()
        .collect::<Result<Vec<_>, _>>()
    else {
        return;
    };
    let mut outputs = [Vec::new(), Vec::new()];
    for (at, pieces) in [vec![&llrs[..]], choices.cut(&llrs)]
        .into_iter()
        .enumerate()
    {
        for piece in pieces {
            streams[at].push(piece, &mut outputs[at]);
        }
        streams[at].finish(&mut outputs[at]);
    }
    assert_finite(&outputs[0]);
    assert!(
        outputs[0] == outputs[1],
        "the output depends on the cutting"
    );
    let bits = streams[0].output_bits(count).unwrap_or(0) + usize::from(choices.one_in(16));
    let (priors, mut output) = (floats(choices, bits), vec![0.0; bits]);
    let _ = streams[0].decode_block(&llrs, Some(&priors), &mut output);
    assert_finite(&output);
    let fixed = |values: &[f32]| values.iter().map(|&x| x as i16).collect::<Vec<_>>();
    let (llrs, mut output) = (fixed(&llrs), vec![0; count / 2]);
    let priors = fixed(&floats(choices, output.len()));
    let mut decoder = bcjr::Decoder::new(choices.simd());
    let _ = decoder.decode_fixed(&llrs, Some(&priors), choices.flag(), &mut output);
}

pub fn block_codes(choices: &mut Choices) {
    let (surplus, with_priors) = (usize::from(choices.one_in(16)), choices.flag());
    if choices.flag() {
        let code = ldpc::Code::new(choices.pick(&ldpc::LENGTHS), choices.pick(CodeRate::ALL));
        let (code, mut output) = (code.unwrap(), Vec::new());
        let llrs = floats(choices, code.length() + surplus);
        let priors = with_priors.then(|| floats(choices, code.message_bits()));
        let mut decoder = ldpc::Decoder::new(code, choices.number(1..=8), choices.simd()).unwrap();
        let _ = decoder.decode(&llrs, priors.as_deref(), &mut output);
        return assert_finite(&output);
    }
    let bits = spinal::STEP_BITS * choices.number(1..=16);
    let Ok(code) = spinal::Code::new(bits) else {
        return;
    };
    let decoder = spinal::Decoder::new(code, choices.number(1..=40), choices.simd()).unwrap();
    let count = choices.number(0..=3 * code.pass_symbols());
    let symbols = samples(choices, count);
    let priors = with_priors.then(|| floats(choices, bits + surplus));
    let noise_powers = [0.1, choices.wild()];
    if let Ok(message) = decoder.decode(&symbols, choices.pick(&noise_powers), priors.as_deref()) {
        assert_eq!(message.len(), bits);
    }
}

pub fn chips(choices: &mut Choices) {
    let (count, rate) = (choices.size(2000, 9000), choices.pick(&[4e6, 2e6, 5e6]));
    let samples = samples(choices, count);
    let [mut chips, again] = [vec![&samples[..]], choices.cut(&samples)].map(|pieces| {
        let (mut synchronizer, mut chips) = (McmSynchronizer::new(rate).unwrap(), Vec::new());
        pieces
            .iter()
            .for_each(|piece| synchronizer.push(piece, &mut chips));
        synchronizer.finish(&mut chips);
        chips
    });
    assert_finite(&chips);
    assert!(chips == again, "the chips depend on the cutting");
    chips.extend(samples.iter().map(|x| x.re));
    let mut config = DespreaderConfig::default();
    (config.code, config.align) = (choices.pick(ChipCode::ALL), choices.flag());
    config.despreading = choices.pick(Despreading::ALL);
    config.hints = choices.pick(HintKind::ALL);
    let [whole, cut] = [vec![&chips[..]], choices.cut(&chips)].map(|pieces| {
        let mut despreader = Despreader::new(config.clone());
        let (mut symbols, mut hints) = (Vec::new(), Vec::new());
        pieces
            .iter()
            .for_each(|piece| despreader.push(piece, &mut symbols, &mut hints));
        (symbols, hints)
    });
    assert!(whole == cut && whole.0.len() == whole.1.len());
}

pub fn constellation(choices: &mut Choices) {
    let sizes = [choices.pick(&[2, 4, 8, 16, 3]), choices.size(250, 2000)];
    let [points, symbols] = sizes.map(|count| samples(choices, count));
    let Ok(constellation) = Constellation::new(&points) else {
        return;
    };
    let [whole, cut] = [vec![&symbols[..]], choices.cut(&symbols)].map(|pieces| {
        let mut slicer = Slicer::new(constellation.clone());
        let mut decisions: Vec<_> = pieces.iter().flat_map(|piece| slicer.push(piece)).collect();
        decisions.extend(slicer.finish());
        decisions
    });
    assert!(whole == cut && whole.len() == symbols.len());
    let mut mapping = Mapping::default();
    (mapping.msb_first, mapping.differential) = (choices.flag(), choices.flag());
    mapping.code = choices.literal(4).iter().map(|byte| byte % 5).collect();
    if let Ok(hinted) = Demapper::new(constellation, mapping).and_then(|it| it.demap(&symbols)) {
        assert_eq!(
            hinted.hints.len() * hinted.hint_bits,
            8 * hinted.bytes.len()
        );
    }
}
