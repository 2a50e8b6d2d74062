ALGIZ = cargo run --locked --release --quiet --

.PHONY: bench demo fuzz test

# Proves a partition, then times it with and without its checks.
demo:
	scripts/setup.sh run
	cargo build --locked --release
	$(ALGIZ) check --strict examples/partition.fut
	$(ALGIZ) bench --backend wgpu examples/partition.fut

test:
	scripts/setup.sh run test
	cargo test --locked --workspace

# Runs random programs on the simulator. SEEDS=500..900 picks them.
SEEDS = 0..100000
fuzz:
	scripts/setup.sh run
	cargo run --locked --release --package algiz-fuzz -- $(SEEDS)

# Compares with the peers. ONLY=cpu or ONLY=sort runs the races that have that word in their titles.
bench:
	scripts/setup.sh run bench
	cargo run --locked --release --package algiz-benches --features peers --example races -- \
	  --svg target/bench.svg $(ONLY)
