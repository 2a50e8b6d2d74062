use algiz_plan::{Code, Interface};
use algiz_runtime::Error;
use algiz_runtime::driver::{Address, Driver, Launch, Opaque};
type Result<T = ()> = std::result::Result<T, Error>;
pub struct Simulated;
impl Simulated {
    pub fn new(_: crate::Simulator) -> Self {
        Self
    }
}
fn missing<T>() -> Result<T> {
    Err(Error::Unavailable("the simulator has no driver".into()))
}
impl Driver for Simulated {
    fn load(&mut self, _: Code, _: &[Interface]) -> Result<Opaque> {
        missing()
    }
    fn allocate(&mut self, _: u64) -> Result<Opaque> {
        missing()
    }
    fn upload(&mut self, _: &Opaque, _: &[u8]) -> Result {
        missing()
    }
    fn write(&mut self, _: Address, _: &[u8]) -> Result {
        missing()
    }
    fn zero(&mut self, _: &Opaque, _: u64) -> Result {
        missing()
    }
    fn copy(&mut self, _: Address, _: Address, _: u64) -> Result {
        missing()
    }
    fn launch(&mut self, _: Launch) -> Result {
        missing()
    }
    fn read(&mut self, _: &mut [(Address, &mut [u8])]) -> Result {
        missing()
    }
}
