# make            builds build/lispcastd and build/lispcastctl
# make help       lists the other targets
VERSION := 0.1.0

PREFIX ?= /usr/local
SBINDIR ?= $(PREFIX)/sbin
DATADIR ?= $(PREFIX)/share
DOCDIR ?= $(DATADIR)/doc/lispcast
UNITDIR ?= $(PREFIX)/lib/systemd/system
CLANG ?= clang
BPFTOOL ?= $(shell PATH="$$PATH:/usr/sbin:/sbin" command -v bpftool || echo bpftool)
CFLAGS ?= -O2 -g -D_FORTIFY_SOURCE=2 -fstack-protector-strong
LDFLAGS ?= -Wl,-z,relro,-z,now

B := build
Q := $(if $(V),,@)
say = $(if $(V),,@printf '  %-6s %s\n' $(1) $@;) mkdir -p $(@D)
JOBS := $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))
MAKEFLAGS += --no-print-directory --no-builtin-rules
.DELETE_ON_ERROR:
.SECONDARY:

WARNINGS := -Wall -Wextra -Wshadow -Wconversion -Wcast-qual -Wformat=2 -Wundef -Wvla \
	-Wwrite-strings -Wstrict-prototypes -Wno-missing-field-initializers
HOST_FLAGS := -std=gnu11 -pthread $(WARNINGS) -Wmissing-prototypes -D_GNU_SOURCE \
	-DLISPCAST_VERSION='"$(VERSION)"' -iquote . -iquote loader -isystem $(B)/skeletons
BPF_FLAGS := -std=gnu11 -target bpf -mcpu=v3 -O2 -g -fno-strict-aliasing $(WARNINGS) -I. \
	-idirafter /usr/include/$(shell $(CC) -print-multiarch 2>/dev/null) -fdebug-prefix-map=$(CURDIR)=.
LIBS := -pthread -Wl,--as-needed -lbpf -levent_core -levent_extra -lmnl -lcrypto -linih -ljansson -llmdb -lbsd -lm
SANITIZE := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all

sources = $(sort $(wildcard $(addsuffix /*.c,$(1))))
objects = $(patsubst %.c,$(B)/$(1)/%.o,$(2))

# The portable part has no I/O and no clock; unit tests and fuzzers link only that.
PORTABLE := $(call sources,$(addprefix loader/,base wire probe membership forwarding xtr_common \
	itr etr xtr pim overlay_pim lan mapping federation config))
SYSTEM := $(call sources,$(addprefix loader/,os datapath control))
DAEMON := $(call sources,$(addprefix loader/,site state commands metrics daemon))
CTL := $(call sources,ctl)
SKELETONS := $(B)/skeletons/datapath.skel.h $(B)/skeletons/xdp_vlan_aware.skel.h

.PHONY: all install deb clean help
all: $(B)/lispcastd $(B)/lispcastctl ## build the daemon and the ctl

$(B)/lispcastd: $(call objects,obj,$(DAEMON)) $(B)/obj/lispcast.a
$(B)/lispcastctl: $(call objects,obj,$(CTL)) $(B)/obj/lispcast.a
$(B)/lispcastd $(B)/lispcastctl:
	$(call say,LINK)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS)

$(B)/obj/lispcast.a: $(call objects,obj,$(PORTABLE) $(SYSTEM))
$(B)/%.a:
	$(call say,AR)
	$(Q)$(RM) $@ && $(AR) rcs $@ $^

$(B)/obj/%.o: %.c Makefile | $(SKELETONS)
	$(call say,CC)
	$(Q)$(CC) $(HOST_FLAGS) $(CPPFLAGS) $(CFLAGS) -MD -MP -c -o $@ $<

$(B)/bpf/%.o: %.bpf.c Makefile
	$(call say,BPF)
	$(Q)$(CLANG) $(BPF_FLAGS) -MMD -MP -c -o $@ $<

# Linking also drops the DWARF, which would otherwise be embedded in the daemon.
$(B)/skeletons/datapath.o: $(B)/bpf/bpf/tc.o $(B)/bpf/bpf/xdp.o
$(B)/skeletons/xdp_vlan_aware.o: $(B)/bpf/bpf/xdp_vlan_aware.o
$(B)/skeletons/%.o:
	$(call say,LINK)
	$(Q)$(BPFTOOL) gen object $@ $^

$(B)/skeletons/%.skel.h: $(B)/skeletons/%.o
	$(call say,SKEL)
	$(Q){ echo '/* NOLINTBEGIN */' && $(BPFTOOL) gen skeleton $< name $*_bpf && echo '/* NOLINTEND */'; } >$@

$(B)/lispcast.conf.5: docs/man/conf.awk docs/reference/configuration.md
	$(call say,MAN)
	$(Q)awk -f $^ >$@

install: all $(B)/lispcast.conf.5 ## install under DESTDIR and PREFIX
	install -d $(DESTDIR)/etc/lispcast $(DESTDIR)$(UNITDIR)
	sed 's|/usr/sbin|$(SBINDIR)|' debian/lispcast.service | install -m 644 /dev/stdin $(DESTDIR)$(UNITDIR)/lispcast.service
	install -D -m 644 -t $(DESTDIR)$(DATADIR)/man/man8 $(wildcard docs/man/*.8)
	install -D -m 644 -t $(DESTDIR)$(DATADIR)/man/man5 $(B)/lispcast.conf.5
	install -D -m 644 ctl/completion.bash $(DESTDIR)$(DATADIR)/bash-completion/completions/lispcastctl
	install -D -m 755 -t $(DESTDIR)$(SBINDIR) $(B)/lispcastd $(B)/lispcastctl
	install -D -m 644 -t $(DESTDIR)$(DOCDIR) README.md
	install -D -m 644 -t $(DESTDIR)$(DOCDIR)/docs $(wildcard docs/*.md)
	for folder in guides reference internals images examples; do \
		install -D -m 644 -t $(DESTDIR)$(DOCDIR)/docs/$$folder docs/$$folder/* || exit; done

deb: all $(B)/lispcast.conf.5 ## build build/lispcast_*.deb
	$(Q)$(RM) $(B)/lispcast_*.deb
	$(Q)$(MAKE) -s -f debian/rules binary OUT=$(B) FILES=$(B)/package.files

clean: ## remove everything that was built
	$(RM) -r $(B)

help: ## list these targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' $(MAKEFILE_LIST) | expand -t 16

-include tests/tests.mk
-include $(shell find $(B)/obj $(B)/sanitized $(B)/bpf -name '*.d' 2>/dev/null)
