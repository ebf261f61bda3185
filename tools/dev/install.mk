# SPDX-License-Identifier: MIT

prefix ?= /usr/local
bindir ?= $(prefix)/bin
sbindir ?= $(prefix)/sbin
libdir ?= $(prefix)/lib
libexecdir ?= $(prefix)/libexec
includedir ?= $(prefix)/include
mandir ?= $(prefix)/share/man
completiondir ?= $(prefix)/share/bash-completion/completions
udevdir ?= $(prefix)/lib/udev/rules.d
unitdir ?= $(prefix)/lib/systemd/system
modulesloaddir ?= $(prefix)/lib/modules-load.d
sysusersdir ?= $(prefix)/lib/sysusers.d
dkmsdir ?= $(prefix)/src/kdict-$(VERSION)

MODULE_SOURCES := Kbuild dkms.conf $(wildcard include/linux/*.h include/*/*/*.h \
	$(foreach dir,module module/*,$(dir)/Kbuild $(dir)/*.[ch]))

UPGRADE_PAGE := dist/kdict-upgrade.8.scd
$(eval $(call man_page,$(UPGRADE_PAGE)))
tools: $(call manual,$(UPGRADE_PAGE))

# Entries are MODE:SOURCE:DESTINATION. A source named *.in is a template.
into = $(foreach file,$(2),$(1):$(file):$(3)/$(notdir $(file:.in=)))

TOOL_FILES := $(call into,755,$(call binaries,$(PROGRAMS)),$(bindir)) \
	$(call into,644,$(LIBKDICT) $(LIBKDICT_SO).$(VERSION),$(libdir)) \
	$(call into,link,$(LIBKDICT_SO) $(LIBKDICT_SO).$(SOVERSION),$(libdir)) \
	$(call into,644,$(libkdict_PC),$(libdir)/pkgconfig) \
	$(call into,644,$(HEADERS),$(includedir)) \
	$(call into,644,include/uapi/linux/kdict.h,$(includedir)/linux) \
	$(foreach page,$(call manual,$(MAN_PAGES)), \
		$(call into,644,$(page),$(mandir)/man$(subst .,,$(suffix $(page))))) \
	$(foreach file,$(BASH_COMPLETIONS), \
		644:$(file):$(completiondir)/$(basename $(notdir $(file))))

SYSTEM_FILES := $(foreach file,$(MODULE_SOURCES),644:$(file):$(dkmsdir)/$(file)) \
	$(call into,644,dist/60-kdict.rules,$(udevdir)) \
	$(call into,644,dist/kdict-persist.service.in,$(unitdir)) \
	$(call into,755,dist/persist dist/keep-modules,$(libexecdir)/kdict) \
	$(call into,755,dist/kdict-upgrade.in,$(sbindir)) \
	$(call into,644,$(call manual,$(UPGRADE_PAGE)),$(mandir)/man8) \
	644:dist/modules-load.conf:$(modulesloaddir)/kdict.conf \
	644:dist/sysusers.conf:$(sysusersdir)/kdict.conf

install_files = tools/dev/install-files '$(DESTDIR)' \
	'$(foreach name,prefix bindir libdir libexecdir includedir VERSION,s|@$(name)@|$($(name))|g;)'
setup = $(if $(DESTDIR),,dist/setup $(1) $(VERSION) $(dkmsdir) $(abspath $(KDIR)))

.PHONY: install install-tools uninstall

install: install-tools ## everything; the modules through DKMS if the system has it
	@$(install_files) $(SYSTEM_FILES)
	@$(call setup,install)

install-tools: tools ## only the library, the command and their manuals
	@$(install_files) $(TOOL_FILES)

uninstall: ## undo make install; saved tables and the group stay
	@$(call setup,remove)
	@rm -f $(foreach entry,$(TOOL_FILES) $(SYSTEM_FILES), \
		'$(DESTDIR)$(lastword $(subst :, ,$(entry)))')
	@rm -rf '$(DESTDIR)$(dkmsdir)' '$(DESTDIR)$(libexecdir)/kdict'
