ALGIZ = cargo run --locked --release --quiet --

.PHONY: demo test

# Proves a partition, then times it with and without its checks.
demo:
	scripts/setup.sh run
	cargo build --locked --release
	$(ALGIZ) check --strict examples/partition.fut
	$(ALGIZ) bench --backend wgpu examples/partition.fut

test:
	scripts/setup.sh run test
	cargo test --locked --workspace
