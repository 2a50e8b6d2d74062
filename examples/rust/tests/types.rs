//! The names of generated types, and their conversions.

use algiz_example::kernels;
use algiz_runtime::{Backend, Device, Error, Named, Records, Sum};

use self::types::*;

algiz_runtime::include_program!(types);

fn loaded() -> (Device, Program) {
    let device = Device::open(Backend::Cpu).unwrap();
    let program = load(&device).unwrap();
    (device, program)
}

#[test]
fn a_type_has_the_name_of_each_abbreviation_and_of_its_first_use() {
    let (_, program) = loaded();
    let origin: OriginOutput = program.origin().unwrap();
    assert_eq!([origin, Velocity { x: 0.0, y: 0.0 }], [Position { x: 0.0, y: 0.0 }; 2]);
    assert_eq!(format!("{origin:?}"), "Position { x: 0.0, y: 0.0 }");
    assert_eq!(program.brighter(&ColourT { level: 1 }), Ok(BrighterC { level: 2 }));
}

#[test]
fn a_new_name_takes_no_older_one() {
    let (_, program) = loaded();
    let GridOutput { row, .. } = program.grid(1).unwrap();
    assert_eq!(row.shape(), [1, 2]);
    assert_eq!(program.cells_queued(), Ok(7));
    assert_eq!(program.cells_queued_(&GridOutput_ { cells: 3 }).wait(), Ok(3));
    let shared: LeftOutput = program.left(5).unwrap();
    assert_eq!(program.right(&shared), Ok(0));
}

#[test]
fn arrays_of_sums_convert() {
    use OptionI32::{None, Some};
    let (device, program) = loaded();
    let halves = program.halves(&device.array(&[4, 5, 6]).unwrap()).unwrap();
    assert_eq!(halves.to_vec(), Ok(vec![Some(2), None, Some(3)]));
    let given = OptionI32Array::from_slice(&device, &[None, Some(9)]).unwrap();
    assert_eq!(program.defaults(&given).unwrap().to_vec(), Ok(vec![-1, 9]));
    assert_eq!(OptionI32Array::from_slice(&device, &[]).unwrap().to_vec(), Ok(Vec::new()));
}

#[test]
fn arrays_of_nested_records_convert() {
    let (device, program) = loaded();
    let body = |k: i32, trail: &[i32]| Body {
        at: Position { x: k as f32, y: 0.5 },
        trail: device.array(trail).unwrap(),
        target: if k == 0 { OptionI32::None } else { OptionI32::Some(k) },
        flags: (k == 0, ()),
    };
    let bodies = [body(0, &[1, 2]), body(1, &[3, 4])];
    let reversed = program.bodies(&BodyArray::from_slice(&device, &bodies).unwrap()).unwrap();
    assert_eq!(reversed.at.x.to_vec(), Ok(vec![1.0, 0.0]));
    let plain = |it: &Body| (it.at, it.trail.to_vec().unwrap(), it.target, it.flags);
    assert!(reversed.to_vec().unwrap().iter().map(plain).eq(bodies.iter().rev().map(plain)));

    let ragged = BodyArray::from_slice(&device, &[body(0, &[1, 2]), body(1, &[3])]);
    assert!(matches!(ragged, Err(Error::Usage(cause)) if cause.contains("[2] and [1]")));
    let uneven = PositionArray { x: device.array(&[1.0]).unwrap(), y: reversed.at.y };
    assert!(matches!(uneven.to_vec(), Err(Error::Usage(cause)) if cause.contains("[1] and [2]")));
}

#[test]
fn arrays_of_any_rank_and_of_abstract_values_convert() {
    let (device, program) = loaded();
    let cells = program.grid(2).unwrap().to_vec().unwrap();
    assert_eq!(cells[2], GridOutputElement { row: 1, column: 0 });
    let grid = GridOutput::from_slice_of_shape(&device, [4, 1], &cells).unwrap();
    assert_eq!((grid.row.shape(), grid.row.to_vec()), ([4, 1], Ok(vec![0, 0, 1, 1])));
    assert!(GridOutput::from_slice_of_shape(&device, [3, 1], &cells).is_err());
    assert_eq!(program.count(&program.counters(2).unwrap().to_vec().unwrap()[1]), Ok(1));
}

#[test]
fn a_sum_of_arrays_keeps_the_sizes_of_its_other_payloads() {
    use OptionF32ArrayCase::{None, Some};
    let (device, program) = loaded();
    let [xs, ys] = [[1.0, 2.0], [3.0, 4.0]].map(|it| device.array(&it).unwrap());
    let or_else = |option| program.or_else(&option?, &ys)?.to_vec();
    assert!(matches!(program.wanted(false, &xs).unwrap().case(), None));
    assert!(matches!(program.wanted(true, &xs).unwrap().case(), Some(it) if it.len() == 2));
    assert_eq!(or_else(program.wanted(false, &xs)), Ok(vec![3.0, 4.0]));
    assert_eq!(or_else(OptionF32Array::new(&device, &Some(xs), &[])), Ok(vec![1.0, 2.0]));
    assert_eq!(or_else(OptionF32Array::new(&device, &None, &[2])), Ok(vec![3.0, 4.0]));
    assert!(matches!(or_else(OptionF32Array::new(&device, &None, &[])), Err(Error::Failed(_))));
    for sizes in [&[2, 2][..], &[usize::MAX]] {
        assert!(matches!(OptionF32Array::new(&device, &None, sizes), Err(Error::Usage(_))));
    }
}

#[test]
fn branded_calls_have_async_twins() {
    let device = Device::open(Backend::Cpu).unwrap();
    let program = kernels::load(&device).unwrap();
    let (xs, is) = (device.array(&[7.0, 8.0]).unwrap(), device.array(&[1, 1, 0]).unwrap());
    let gather = |n| {
        pollster::block_on(Named::scope_async(n, async |n| {
            let is = program.check_gather_is_async(n, &is).await?;
            program.gather_branded_async(&n.rows_of(&xs)?, &is).await?.to_vec_async().await
        }))
    };
    assert_eq!(gather(2), Ok(vec![8.0, 8.0, 7.0]));
    assert_eq!(gather(1).unwrap_err().failure().unwrap().kind, "contract");
}
