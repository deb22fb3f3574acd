name: patterns
nodes:
  gnb1: {tier: edge, cores: 0, position_m: [500, 500]}
  core: {tier: core, cores: 6}
  cloud: {tier: cloud, cores: 8}
links:
  - {ends: [gnb1, core], kind: fronthaul, rate_mbps: 100, delay_ms: 0.05}
  - {ends: [core, cloud], kind: backhaul, rate_mbps: 100, delay_ms: 5}
services:
  video: {rate_mbps: 15, budget_ms: 60, users_per_core: 2, traffic: {pattern: xr}, chain: [{name: f, cycles_per_bit: 20, output_ratio: 0.5}]}
  random: {rate_mbps: 10, budget_ms: 80, users_per_core: 2, frame_ms: 20, traffic: {pattern: poisson}, chain: [{name: f, cycles_per_bit: 20}]}
  even: {rate_mbps: 10, budget_ms: 80, users_per_core: 2, chain: [{name: f, cycles_per_bit: 20}]}
workload:
  slots: 2
  users:
    - {id: a, service: video, position_m: [500, 600]}
    - {id: b, service: random, position_m: [500, 600]}
    - {id: c, service: even, position_m: [500, 600]}
    - {id: d, service: even, position_m: [500, 600]}
events:
  - {slot: 2, node: cloud, compute: down}
