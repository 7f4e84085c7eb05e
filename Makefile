SHARED ?= ../shared
TOOLS  := $(CURDIR)/build/tools
LINTER := $(TOOLS)/golangci-lint-2.15.0
# The compiler and the linter trade memory for time.
QUICK  := GOGC=400

.PHONY: build test race lint cross portable conformance lab dist dist-check bench soak fuzz bench-camera clean

build:
	go build -o sealgate ./cmd/sealgate

test:
	go test ./...

# The end-to-end, release and manual's tests start hundreds of processes, which the detector makes slow.
race:
	go test -race -short $$(go list ./... | grep -v -e '/test/e2e$$' -e '/test/release$$' -e '/docs$$')

lint: $(LINTER)
	go vet -tags lab ./...
	$(QUICK) $(LINTER) run ./...

$(LINTER):
	$(QUICK) GOBIN=$(TOOLS) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
	mv $(TOOLS)/golangci-lint $@

# Nothing runs these builds, so they are not optimised.
cross:
	for arch in amd64 arm64 arm; do \
		$(QUICK) CGO_ENABLED=0 GOARCH=$$arch GOARM=7 go build -gcflags 'all=-N -l -dwarf=false' -ldflags -w -o /dev/null ./cmd/sealgate || exit; \
	done

# Verification also builds for browsers, and for the systems that kiosk software runs on.
portable:
	GOOS=js GOARCH=wasm $(QUICK) go build ./pipeline ./trust ./scanner/vision
	GOOS=js GOARCH=wasm $(QUICK) go vet -tags phone ./internal/safeisland/phone/wasm
	GOOS=windows GOARCH=amd64 $(QUICK) go build ./pipeline ./trust/files
	GOOS=darwin GOARCH=arm64 $(QUICK) go build ./pipeline ./trust/files

conformance: build
	$(SHARED)/tools/conformance ./sealgate $$(find $(SHARED)/testdata/ -name cases.jsonl | sort)

lab:
	test/vm/run

dist:
	systemd/dist

dist-check:
	systemd/dist-check

bench:
	go test ./pipeline -run '^$$' -bench Verdict -benchtime 1s
	test/bench/curves/run
	test/bench/recorder/run
	test/bench/trust/run
	test/bench/fleet/run
	test/bench/latency/run
	test/bench/latency/run-coil
	test/bench/api/run
	test/bench/dcc/run

soak:
	test/soak/run

fuzz:
	test/soak/fuzz

bench-camera:
	test/bench/camera/run

clean:
	rm -rf sealgate build dist
