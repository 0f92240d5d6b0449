# The targets that test, check and measure. The top Makefile includes this.
UNIT := $(call sources,tests/unit tests/support)
BPF_TESTS := $(call sources,tests/bpf) tests/support/bytes.c
TOOLS := $(patsubst tests/tools/%.c,$(B)/tools/%,$(call sources,tests/tools))
FUZZERS := $(patsubst tests/fuzz/%.c,$(B)/fuzz/%,$(call sources,tests/fuzz))
SINK := $(B)/bpf/tests/bench/sink.o
TEST_LIBS := -lcriterion -lpcap $(LIBS)
DATAPATH_FUZZER := $(call sources,tests/fuzz/datapath) tests/bpf/fixture.c
# The datapath's fuzzer sees no coverage inside BPF, so its own reading of a frame guides it.
PARSERS := $(PORTABLE) loader/control/request.c tests/fuzz/datapath/frame.c tests/fuzz/datapath/policy.c

.PHONY: demo test test-extra test-all test-kernels test-apps bench lint format lab-programs test-programs released
.PHONY: lint-format lint-shell lint-layers lint-links lint-compile lint-tidy

demo: ## as root: set up, build, and run the main job in namespaces; KEEP=1 leaves the lab up
	@tests/setup.sh demo
	@$(MAKE) $(JOBS) lab-programs
	@tests/lab/demo.sh $(if $(KEEP),--keep)

test: ## as root: set up, build, and run the tests; ONLY=pattern picks some, THOROUGH=1 adds variants
	@tests/setup.sh test
	@$(MAKE) $(JOBS) test-programs
	@tests/run.sh '$(ONLY)'

test-extra: ## as root: run the further scenarios that make test leaves out to stay short
	@$(MAKE) test EXTRA=1

test-all: ## as root: the lint and every test at full length, here and in QEMU, and the real programs
	@failed=; for target in lint test test-kernels test-apps; do $(MAKE) THOROUGH=1 $$target || failed="$$failed $$target"; done; \
		[ -z "$$failed" ] || { echo "These failed:$$failed" && false; }

test-kernels: ## as root: run the datapath's tests in QEMU on Debian's 6.1 and 6.12 kernels
	@tests/setup.sh kernels
	@$(MAKE) $(JOBS) lab-programs $(B)/tests/bpf $(B)/tests/lispcastd-next
	@tests/kernels/run.sh '$(ONLY)'

test-apps: ## as root: run Debian's multicast programs on transparent hosts; ONLY=pattern picks some
	@tests/setup.sh apps
	@$(MAKE) $(JOBS) all
	@tests/apps/run.sh '$(ONLY)'

bench: ## as root: measure against the kernel's VXLAN; ONLY=pattern picks some parts
	@tests/setup.sh bench
	@$(MAKE) $(JOBS) lab-programs
	@tests/bench/run.sh '$(ONLY)'

lab-programs: all $(TOOLS) $(SINK)
test-programs: lab-programs released deb $(B)/tests/unit $(B)/tests/unit-sanitized $(B)/tests/bpf \
	$(B)/tests/lispcastd-sanitized $(B)/tests/lispcastd-next $(FUZZERS)

# What a later release might be: the fields of its maps lie elsewhere. Only the files that include a
# map are compiled again.
$(B)/tests/lispcastd-next: $(B)/lispcastd
	$(call say,NEXT)
	$(Q)rm -rf $(B)/next && mkdir -p $(B)/next && cp -rp bpf loader maps vmlinux Makefile $(B)/next
	$(Q)mkdir -p $(B)/next/$(B)/obj && cp -rp $(B)/obj/loader $(B)/next/$(B)/obj
	$(Q)sed -i -E 's/(MAP_LAYOUT_VERSION) [0-9]+/\1 9999/; s/^struct (stream|eid|cpu_queue)_value \{/& __u64 novelty;/' $(B)/next/maps/*.h
	$(Q)$(MAKE) -s -C $(B)/next CFLAGS=-w VERSION=next $(B)/lispcastd >/dev/null
	$(Q)cp $(B)/next/$(B)/lispcastd $@

# The last release, built from the history, and unoptimised to save time. Where there is no history,
# the scenarios that need it are skipped. tests/lab/release.sh reads the commit from here.
RELEASED := 2d8b341
RELEASE := $(B)/release-$(RELEASED)
released: $(if $(shell git --git-dir=.git rev-parse -q --verify '$(RELEASED)^{commit}' 2>/dev/null),$(RELEASE)/built)
$(RELEASE)/built:
	$(call say,OLD)
	$(Q)rm -rf $(@D) && mkdir -p $(@D) && git archive $(RELEASED) | tar -x -C $(@D)
	$(Q)$(MAKE) -s -C $(@D) B=build CFLAGS='-O0 -w' all >/dev/null
	$(Q)touch $@

$(B)/tools/%: $(B)/obj/tests/tools/%.o $(B)/obj/lispcast.a
	$(call say,LINK)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS)

$(B)/tests/unit: $(call objects,obj,$(UNIT)) $(B)/obj/lispcast.a
$(B)/tests/bpf: $(call objects,obj,$(BPF_TESTS)) $(B)/obj/lispcast.a
$(B)/tests/unit $(B)/tests/bpf:
	$(call say,LINK)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(TEST_LIBS)

# One instrumented build serves the sanitized tests and the fuzzers. To save time, only the code that
# they run hard is optimised.
$(B)/sanitized/%.o: %.c Makefile | $(SKELETONS)
	$(call say,CC)
	$(Q)$(CLANG) $(HOST_FLAGS) $(SANITIZE) $(if $(filter $<,$(PARSERS)),-fsanitize=fuzzer-no-link,-O0) \
		-MD -MP -c -o $@ $<

$(B)/sanitized/lispcast.a: $(call objects,sanitized,$(PORTABLE) $(SYSTEM))
$(B)/tests/unit-sanitized: $(call objects,sanitized,$(UNIT)) $(B)/sanitized/lispcast.a
$(B)/tests/lispcastd-sanitized: $(call objects,sanitized,$(DAEMON)) $(B)/sanitized/lispcast.a
$(B)/tests/unit-sanitized $(B)/tests/lispcastd-sanitized:
	$(call say,LINK)
	$(Q)$(CLANG) $(SANITIZE) -o $@ $^ $(TEST_LIBS)

$(B)/fuzz/datapath: $(call objects,sanitized,$(DATAPATH_FUZZER))
$(B)/fuzz/%: $(B)/sanitized/tests/fuzz/%.o $(B)/sanitized/tests/support/fake_world.o $(B)/sanitized/lispcast.a
	$(call say,LINK)
	$(Q)$(CLANG) $(SANITIZE) -fsanitize=fuzzer -o $@ $(filter %.o,$^) $(filter %.a,$^) $(LIBS)

C_FILES := $(sort $(shell find bpf ctl loader maps tests vmlinux -name '*.[ch]'))
BPF_SOURCES := $(filter %.bpf.c,$(C_FILES))
HOST_SOURCES := $(filter-out %.bpf.c %.h,$(C_FILES))
SCRIPTS := .ci/run ctl/completion.bash debian/postinst debian/prerm debian/postrm $(sort $(shell find tests -name '*.sh'))

lint: ## check the format, the scripts, the layers, the manual's links, and the C with two compilers and clang-tidy
	@tests/setup.sh lint
	@$(MAKE) $(JOBS) lint-format lint-shell lint-layers lint-links lint-compile lint-tidy
	@echo "lint: clean"

format: ## rewrite the C in the project's format
	clang-format -i $(C_FILES)

lint-format:
	$(Q)clang-format --dry-run -Werror $(C_FILES)

lint-shell:
	$(Q)shellcheck -x $(SCRIPTS)

lint-layers: $(call objects,obj,$(PORTABLE) $(SYSTEM) $(DAEMON) $(CTL))
	$(Q)tests/layers.sh $^

lint-links:
	$(Q)tests/links.sh

lint-compile: $(SKELETONS)
	$(Q)gcc $(HOST_FLAGS) -Werror -fsyntax-only $(filter-out tests/%,$(HOST_SOURCES))
	$(Q)$(CLANG) $(HOST_FLAGS) -Werror -fsyntax-only $(filter-out tests/%,$(HOST_SOURCES))
	$(Q)$(CLANG) $(BPF_FLAGS) -Werror -fsyntax-only $(BPF_SOURCES)

# The analyzer spends most of its time on paths through uthash's macros, so by default it stops sooner.
TIDY := $(B)/tidy$(if $(THOROUGH),-thorough)
TIDY_DEPTH := $(if $(THOROUGH),,-Xclang -analyzer-config -Xclang max-nodes=40000)

lint-tidy: $(patsubst %,$(TIDY)/%.ok,$(BPF_SOURCES) $(HOST_SOURCES))

$(TIDY)/%.ok: % $(filter %.h,$(C_FILES)) .clang-tidy | $(SKELETONS)
	$(call say,TIDY)
	$(Q)clang-tidy --quiet $< -- $(if $(filter %.bpf.c,$<),$(BPF_FLAGS),$(HOST_FLAGS)) $(TIDY_DEPTH) 2>$@.log || \
		{ cat $@.log; exit 1; }
	$(Q)mv $@.log $@
