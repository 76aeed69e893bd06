use periodflow_detectors::{FoldRow, Options, Picture};

use crate::shapes::{BASES, Maker, scan_with};

fn picture(bytes: &[u8]) -> Picture<u8> {
    scan_with(bytes, &Options::new().picture(true)).picture.unwrap()
}

#[test]
fn a_stray_symbol_is_marked_once_in_its_own_cell() {
    let mut bytes = b"abcdefg".repeat(20);
    bytes[45] = b'x';
    let picture = picture(&bytes);
    let [mark] = &picture.marks[..] else { panic!("{:?}", picture.marks) };
    assert_eq!((mark.row, mark.column, mark.position, mark.expected, mark.found), (6, 3, 45, Some(b'd'), Some(b'x')));
    assert_eq!(picture.rows[6].broken, [0, 0, 0, 255, 0, 0, 0]);
    assert_eq!(picture.palette[usize::from(picture.rows[6].cells[3])], b'x');
}

#[test]
fn rows_stay_in_step_after_lost_and_extra_symbols() {
    let mut bytes = b"abcdefghijklmnopqrst".repeat(30);
    bytes.insert(410, b'!');
    bytes.drain(205..207);
    let picture = picture(&bytes);
    assert_eq!((picture.rows.len(), picture.marks.len()), (30, 3));
    assert_eq!(picture.rows[29].cells, picture.rows[0].cells);
    assert_eq!(picture.rows[10].cells[5..7], [FoldRow::EMPTY; 2]);
}

#[test]
fn a_long_stream_has_a_small_picture_that_keeps_its_dip() {
    let mut maker = Maker::new(1);
    let clean = maker.unit(1009, BASES).repeat(400);
    for bytes in [maker.substitute(&clean, 0.05), maker.edit(&clean, 0.05)] {
        let picture = picture(&bytes);
        assert!(postcard::to_stdvec(&picture).unwrap().len() < 50_000);
        let dip = picture.curve.iter().find(|point| point.error_rate < picture.chance_rate / 2.0);
        assert_eq!(dip.map(|point| point.shift), Some(1009));
    }
}
