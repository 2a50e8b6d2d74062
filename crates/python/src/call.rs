//! One call of an entry: which arguments it borrows, and which results it hands over without a copy.

use std::sync::Arc;

use algiz_runtime::dynamic::{
    DeviceArray, DeviceValue, PrimType, Scalar, Signature, Value, ValueType,
};
use algiz_runtime::{Device, Error, Program};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::array::{Resident, Storage};
use crate::errors::{self, ArgumentError};
use crate::fork::PerProcess;
use crate::interrupt::{self, MustStop};
use crate::memory::{HostArray, Memory};

/// An entry on a device.
#[pyclass(frozen, module = "algiz._native")]
pub struct Function {
    name: String,
    inputs: Vec<Input>,
    engine: PerProcess<Engine>,
}

pub enum Engine {
    /// `steers` tells for each input whether its elements may decide which memory the call accesses.
    Device {
        device: Device,
        program: Program,
        steers: Vec<bool>,
    },
    Interpreter(Arc<algiz::Compiled>),
}

struct Input {
    ty: ValueType,
    consumed: bool,
}

/// An argument or a result.
enum Datum {
    Scalar(Scalar),
    Array(Storage),
}

/// How a call can end without results.
enum Stop {
    Interrupted,
    Failed(PyErr),
}

#[pymethods]
impl Function {
    /// For each input, whether an array in the caller's memory can be read where it is.
    #[getter]
    fn borrows(&self) -> Vec<bool> {
        let borrows = |(at, input): (usize, &Input)| match self.engine.peek() {
            Engine::Device { device, steers, .. } => {
                let is_native = device.info().backend == algiz::Backend::Cpu;
                is_native && input.ty.rank > 0 && input.ty.elem != PrimType::Bool && !steers[at]
            }
            Engine::Interpreter(_) => false,
        };
        self.inputs.iter().enumerate().map(borrows).collect()
    }

    /// Gives the results, or `None` if SIGINT came. `donated` has the places of the arguments that
    /// the caller gives up. An array comes back as a `Resident` to `keep`, and otherwise as `Memory`.
    fn call(
        &self,
        py: Python,
        args: Vec<Bound<PyAny>>,
        donated: Vec<usize>,
        keep: bool,
        is_main_thread: bool,
    ) -> PyResult<Option<Vec<Py<PyAny>>>> {
        let engine = self.engine.get()?;
        if args.len() != self.inputs.len() {
            return Err(ArgumentError::new_err("wrong number of arguments"));
        }
        let data = args.iter().zip(&self.inputs).map(|(arg, input)| Datum::of(arg, input.ty));
        let data = data.collect::<PyResult<Vec<_>>>()?;
        py.check_signals()?;
        for array in donated.iter().filter_map(|&at| args.get(at)?.cast::<Resident>().ok()) {
            array.try_borrow_mut()?.give_up();
        }
        // Releasing a Python buffer takes the GIL, so the last holder must not be the device.
        let _held: Vec<_> = data.iter().filter_map(Datum::shared).cloned().collect();
        let outcome = py.detach(|| {
            interrupt::watched(is_main_thread, |must_stop| match engine {
                Engine::Device { device, program, steers } => {
                    let (args, given) = self.place(device, steers, data, &donated)?;
                    let (results, _) = program.call(&self.name, args)?;
                    results.into_iter().map(|it| receive(it, device, &given, keep)).collect()
                }
                Engine::Interpreter(compiled) => self.interpret(compiled, data, must_stop),
            })
        });
        match outcome {
            Ok(results) => results.into_iter().map(|it| it.into_py(py, keep).map(Some)).collect(),
            Err(Stop::Interrupted) => py.check_signals().map(|()| None),
            Err(Stop::Failed(error)) => Err(error),
        }
    }
}

impl Function {
    pub fn new(name: &str, signature: &Signature, engine: PerProcess<Engine>) -> Self {
        let inputs = signature.params.iter().flat_map(|param| {
            param.layout.values().into_iter().map(|ty| Input { ty, consumed: param.consumed })
        });
        Self { name: name.into(), inputs: inputs.collect(), engine }
    }

    /// The arguments on the device, and those in the caller's memory that the call may overwrite.
    fn place(
        &self,
        device: &Device,
        steers: &[bool],
        data: Vec<Datum>,
        donated: &[usize],
    ) -> Result<(Vec<DeviceValue>, Vec<HostArray>), Stop> {
        let is_alone = |at: usize, array: &HostArray| {
            let others = data.iter().enumerate().filter(|&(other, _)| other != at);
            !others.filter_map(|(_, it)| it.shared()).any(|other| other.overlaps(array))
        };
        let may_lend = |(at, datum): (usize, &Datum)| {
            let may_write =
                |it: &HostArray| donated.contains(&at) && it.is_writable && is_alone(at, it);
            !steers[at]
                && datum.shared().is_some_and(|it| !self.inputs[at].consumed || may_write(it))
        };
        let may_lend: Vec<_> = data.iter().enumerate().map(may_lend).collect();

        let (mut args, mut given) = (Vec::with_capacity(data.len()), Vec::new());
        for ((datum, may_lend), input) in data.into_iter().zip(may_lend).zip(&self.inputs) {
            let array = match datum {
                Datum::Scalar(scalar) => {
                    args.push(DeviceValue::Scalar(scalar));
                    continue;
                }
                Datum::Array(Storage::Private(array)) if array.peek().is_on(device) => {
                    array.into_inner()?
                }
                Datum::Array(storage) => {
                    let array = storage.into_host()?;
                    #[expect(unsafe_code)]
                    // SAFETY: `may_lend` says that it does not steer, and is writable if consumed.
                    let lent = may_lend.then(|| unsafe { array.lend(device) }).flatten();
                    given.extend((lent.is_some() && input.consumed).then(|| array.clone()));
                    lent.map_or_else(|| array.upload(device), Ok)?
                }
            };
            args.push(DeviceValue::Array(array));
        }
        Ok((args, given))
    }

    fn interpret(
        &self,
        compiled: &algiz::Compiled,
        data: Vec<Datum>,
        must_stop: MustStop,
    ) -> Result<Vec<Datum>, Stop> {
        let to_value = |datum| match datum {
            Datum::Scalar(scalar) => Ok(Value::Scalar(scalar)),
            Datum::Array(storage) => Ok(storage.into_host()?.to_value()?.into()),
        };
        let args = data.into_iter().map(to_value).collect::<Result<_, Stop>>()?;
        let to_datum = |value| match value {
            Value::Scalar(scalar) => Ok(Datum::Scalar(scalar)),
            Value::Array(array) => Ok(Datum::Array(Storage::Shared(HostArray::of_value(&array)?))),
        };
        compiled.interpret(&self.name, args, must_stop)?.into_iter().map(to_datum).collect()
    }
}

/// A result shares memory with no argument but one that was `given`, and with no other result that
/// Python can write.
fn receive(
    value: DeviceValue,
    device: &Device,
    given: &[HostArray],
    keep: bool,
) -> Result<Datum, Stop> {
    let mut array = match value {
        DeviceValue::Scalar(scalar) => return Ok(Datum::Scalar(scalar)),
        DeviceValue::Array(array) => array,
    };
    let private = |array: DeviceArray| Storage::Private(PerProcess::new(array));
    let in_given =
        given.iter().find_map(|it| it.as_storage_of(&array)).filter(|_| array.is_unique());
    Ok(Datum::Array(match in_given {
        Some(array) => Storage::Shared(array),
        None if !keep => Storage::Shared(private(array).into_host()?),
        None if array.is_adopted() => private(private(array).into_host()?.upload(device)?),
        None => private(array),
    }))
}

impl Datum {
    /// A scalar is wrapped or rounded to its type.
    fn of(arg: &Bound<PyAny>, ty: ValueType) -> PyResult<Self> {
        if ty.rank == 0 {
            return Ok(Self::Scalar(match ty.elem.is_float() {
                true => Scalar::from_float(ty.elem, arg.extract()?),
                false => Scalar::from_int(ty.elem, arg.extract()?),
            }));
        }
        let storage = match arg.cast::<Resident>() {
            Ok(array) => array.try_borrow()?.share()?,
            Err(_) => Storage::Shared(HostArray::of_buffer(arg, ty.elem)?),
        };
        let (elem, shape) = storage.ty();
        match (ValueType { elem, rank: shape.len() }) {
            found if found == ty => Ok(Self::Array(storage)),
            found => Err(ArgumentError::new_err(format!("expected {ty}, found {found}"))),
        }
    }

    fn shared(&self) -> Option<&HostArray> {
        if let Self::Array(Storage::Shared(array)) = self { Some(array) } else { None }
    }

    fn into_py(self, py: Python, keep: bool) -> PyResult<Py<PyAny>> {
        match self {
            Self::Scalar(scalar) => match scalar.as_float() {
                Some(float) => float.into_py_any(py),
                None => scalar.as_int().into_py_any(py),
            },
            Self::Array(storage) if keep => Resident::new(storage).into_py_any(py),
            Self::Array(storage) => Memory(storage.into_host()?).into_py_any(py),
        }
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        match error {
            Error::Interrupted => Self::Interrupted,
            error => Self::Failed(errors::of_runtime(error)),
        }
    }
}

impl From<PyErr> for Stop {
    fn from(error: PyErr) -> Self {
        Self::Failed(error)
    }
}
