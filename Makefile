ALGIZ = cargo run --locked --release --quiet --
TOOLS = $(HOME)/.local/share/algiz
TARGET = $(abspath $(or $(CARGO_TARGET_DIR),target))
# Puts the extension module of a profile into python/algiz. Cargo gives it one of two names.
EXTENSION = ln -sf $$(ls $(TARGET)/$(1)/lib_native.so $(TARGET)/$(1)/lib_native.dylib 2>/dev/null) \
  python/algiz/_native.abi3.so

.PHONY: bench demo fuzz test test-python wheel

# Proves a partition, then times it with and without its checks.
demo:
	scripts/setup.sh run
	cargo build --locked --release
	$(ALGIZ) check --strict examples/partition.fut
	$(ALGIZ) bench --backend wgpu examples/partition.fut

test: test-python
	cargo test --locked --workspace

# With `--tests`, the dependencies have the features that `cargo test` gives them, and are built once.
test-python:
	scripts/setup.sh run test
	cargo build --locked --workspace --lib --tests
	$(call EXTENSION,debug)
	PYTHONPATH=$(TOOLS)/python python3 -m pytest --quiet

# Writes target/wheels/algiz-*.whl, with Z3's library inside, and on Debian its licence.
wheel:
	scripts/setup.sh run wheel
	-cp /usr/share/doc/libz3-dev/copyright python/algiz/Z3.LICENSE
	PATH="$(TOOLS)/python-wheel/bin:$$PATH" maturin build --release

# Runs random programs on the simulator. SEEDS=500..900 picks them.
SEEDS = 0..100000
fuzz:
	scripts/setup.sh run
	cargo run --locked --release --package algiz-fuzz --example fuzz -- $(SEEDS)

# Compares with the peers. ONLY=cpu or ONLY=sort runs the races that have that word in their titles.
bench:
	scripts/setup.sh run bench
	cargo run --locked --release --package algiz-benches --features peers --example races -- \
	  --svg target/bench.svg $(ONLY)
	cargo build --locked --release --package algiz-python
	$(call EXTENSION,release)
	PYTHONPATH=python:$(TOOLS)/python-peers python3 benches/python/races.py $(ONLY)
