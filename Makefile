# Each target first installs the Debian packages that it needs. SKIP_SETUP=1 leaves that out.

# icd.json names this folder.
export CARGO_TARGET_DIR := $(CURDIR)/target
export PATH := $(PATH):$(HOME)/.cargo/bin

BUILD := cargo build --release --workspace
# Where set-up lists the packages that apt does not offer. With COMPLETE=1 their tests fail instead.
NOT_OFFERED := $(if $(COMPLETE),,target/not-offered)
TEST := scripts/run-tests $(NOT_OFFERED)
FUZZ_CASES ?= 200000

.PHONY: build demo test bench soak toolkits package package-linux package-windows try-packages windows test-windows
.NOTPARALLEL:

build:
	@scripts/set-up build
	$(BUILD)

# The cube stops by itself, since nobody can close a window on a private display.
demo:
	@scripts/set-up demo
	$(BUILD)
	target/release/softswap run $(if $(DISPLAY),,--xvfb) --frames 600 -- vkcube

test:
	@scripts/set-up test $(NOT_OFFERED)
	$(BUILD)
	$(TEST)

bench:
	@scripts/set-up bench
	$(if $(SKIP_SETUP),,scripts/debian-root install $$(grep '^[a-z]' tests/benches/packages.txt))
	$(BUILD)
	$(BUILD) --example gate
	cargo bench --workspace

soak:
	@scripts/set-up test $(NOT_OFFERED)
	$(BUILD)
	SOAK=1 FUZZ_CASES=$(FUZZ_CASES) $(TEST)
	scripts/try-install

toolkits:
	@scripts/set-up toolkits
	$(BUILD)
	scripts/toolkits $(ARGS)

package: package-linux package-windows

package-linux:
	@scripts/set-up package
	$(BUILD)
	scripts/build-deb target/release target
	scripts/build-tarball target/release target
	scripts/build-wheel target/release target

package-windows: windows
	@scripts/set-up package
	scripts/build-zip target/x86_64-pc-windows-gnu/release target

# The packages are to be built first.
try-packages:
	@scripts/set-up action && scripts/set-up package && scripts/set-up test-windows
	scripts/try-package target/softswap*.deb target/softswap*.tar.gz target/softswap*.whl target/softswap*.zip

windows:
	@scripts/set-up windows
	scripts/cargo-windows build
	sed 's|"./target/.*"|".\\\\vulkan_softswap.dll"|' icd.json >target/x86_64-pc-windows-gnu/release/vulkan_softswap.json

test-windows: windows
	@scripts/set-up test-windows
	scripts/test-windows
