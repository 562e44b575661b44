//! `softphy plot`.

use crate::outputs::collided;

const PLOT: &str = "plot a.cf32 --phy 802154 --rate 4M";

#[test]
fn the_timeline_shows_each_frame_at_its_time_in_its_colour() {
    let bench = collided();
    assert!(bench.run(&format!("{PLOT} -o a.PNG")).ok);
    let decoder = png::Decoder::new(std::io::Cursor::new(bench.get("a.PNG")));
    let mut reader = decoder.read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut pixels).unwrap().width as usize;
    // The axis takes the 3 ms from about pixel 80 to 1250, and a frame lasts 0.64 ms.
    for (color, start_ms) in [([0x1b, 0x78, 0xb4], 0.5), ([0xd5, 0x3e, 0x1f], 2.0)] {
        let rows = pixels.as_chunks::<3>().0.chunks(width);
        let bar = rows
            .max_by_key(|row| row.iter().filter(|&&p| p == color).count())
            .unwrap();
        let ends = [
            bar.iter().position(|&p| p == color),
            bar.iter().rposition(|&p| p == color),
        ];
        let ends_ms = ends.map(|x| (x.unwrap() as f64 - 80.0) / 390.0);
        assert!((ends_ms[0] - start_ms).abs() < 0.02, "{ends_ms:?}");
        assert!((ends_ms[1] - start_ms - 0.64).abs() < 0.02, "{ends_ms:?}");
    }
}

#[test]
fn only_the_collided_frame_has_weak_hints_drawn() {
    let bench = collided();
    let red_shapes = [1, 2].map(|number| {
        assert!(bench.run(&format!("{PLOT} --frame {number} -o a.svg")).ok);
        String::from_utf8(bench.get("a.svg"))
            .unwrap()
            .matches("#D53E1F")
            .count()
    });
    // One is in the legend.
    assert!(red_shapes[0] == 1 && red_shapes[1] > 4, "{red_shapes:?}");
}

#[test]
fn silence_is_drawn_and_what_is_not_there_is_refused() {
    let bench = collided();
    bench
        .run(&format!("{PLOT} --frame 3 -o a.png"))
        .fails_with("a.cf32 has 2 frames");
    for (span, cause) in [
        ("--from 5ms", "ends before 0.005 s"),
        (
            "--from 1ms --to 1.0003ms",
            "has 1 sample, and 16 are needed",
        ),
        ("--from 2.9979ms", "from 0.0029979 s on, and 16 are needed"),
    ] {
        bench
            .run(&format!("{PLOT} {span} -o a.png"))
            .fails_with(cause);
    }
    bench
        .run(&format!("{PLOT} -o a.jpg"))
        .fails_with(".png or .svg");
    bench
        .put("a.cf32", [0; 8000])
        .run(&format!("{PLOT} -o a.svg"));
    assert!(
        String::from_utf8(bench.get("a.svg"))
            .unwrap()
            .contains("0 frames")
    );
}
