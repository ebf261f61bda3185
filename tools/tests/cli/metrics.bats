#!/usr/bin/env bats
# SPDX-License-Identifier: MIT
# kdict metrics, as Prometheus's parser reads it.

load helpers

# Runs a command, and prints its metrics as JSON: {NAME: {LABEL'S VALUE or "": NUMBER}}.
parsed() {
	"$@" >metrics.prom && /usr/bin/python3 -c '
import json
from prometheus_client.parser import text_string_to_metric_families as parse

metrics = {}
for family in parse(open("metrics.prom").read()):
    assert family.documentation and family.type in ("counter", "gauge"), family
    for sample in family.samples:
        series, label = metrics.setdefault(sample.name, {}), "".join(sample.labels.values())
        assert label not in series and sample.name.endswith("_total") == (family.type == "counter")
        series[label] = sample.value
print(json.dumps(metrics))'
}

@test "any table's name is accepted, and only tables that can be read are shown" {
	printf -v long '%063d' 0
	for name in @ 7 a-b a_b a.b a:b+c NaN +Inf _ "$long"; do
		as alice kdict create "$name"
	done
	as bob kdict create private
	as bob kdict create public --mode 644
	satisfies '(.kdict_entries | keys) ==
		["+Inf", "'"$long"'", "7", "@1000", "NaN", "_", "a-b", "a.b", "a:b+c", "a_b", "public"] and
		.kdict_user_tables == {"1000": 10} and .kdict_user_max_tables == {"1000": 50} and
		.kdict_user_bytes["1000"] > 0 and .kdict_user_max_bytes["1000"] > 0 and
		.kdict_module_bytes[""] > .kdict_user_bytes["1000"] and
		.kdict_module_max_bytes[""] == '"$(</sys/module/kdict/parameters/max_bytes)" \
		parsed with_parameter user_max_tables 50 as alice kdict metrics
	fails 'for the group kdict' as carol kdict metrics
}

@test "the figures agree with stats, and evictions for pressure are told apart" {
	seq -f '%0500g' 5000 >rows
	kdict create own --max-bytes 1M --evict
	kdict -t own load rows
	as bob kdict create pressed --max-bytes 64M --reclaimable
	with_parameter user_max_bytes 1000000 as bob kdict -t pressed load rows
	kdict create plain --max-bytes 1M
	head -c 2000000 /dev/zero | fails 'at its limit' kdict -t plain put k
	kdict -t plain put k v
	for key in k k a b c; do
		kdict -t plain get $key || true
	done
	kdict -t plain expire k 1ms
	kdict -t plain wait k --absent --timeout 60s
	tables=$(for table in own pressed plain; do kdict -t $table stats --json; done | jq -s .)
	# shellcheck disable=SC2016
	satisfies '. as $m | ('"$tables"' | all(
			.entries == $m.kdict_entries[.name] and $m.kdict_bytes[.name] > 0 and
			.max_bytes == $m.kdict_max_bytes[.name] and
			.evictions == $m.kdict_evictions_total[.name])) and
		([.kdict_refusals_total, .kdict_hits_total, .kdict_misses_total, .kdict_expiries_total] |
			map(.plain) == [1, 2, 3, 1]) and
		.kdict_evictions_total.own > 0 and .kdict_pressure_evictions_total.own == 0 and
		.kdict_pressure_evictions_total.pressed > 0 and
		.kdict_pressure_evictions_total.pressed == .kdict_evictions_total.pressed' \
		parsed kdict metrics
}
