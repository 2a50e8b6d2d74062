mod annotations;
mod arithmetic;
mod programs;
