"""Small clean files of each kind that users write."""

KNAPSACK = """\
knapsack problem specification (2 knapsacks, 3 items)
=
knapsack 1:
 capacity: +100
 item 1:
  weight: +60
  profit: +30
 item 2:
  weight: +50
  profit: +45
 item 3:
  weight: +40
  profit: +20
=
knapsack 2:
 capacity: +90
 item 1:
  weight: +20
  profit: +70
 item 2:
  weight: +45
  profit: +15
 item 3:
  weight: +35
  profit: +25
"""

EXPO_ETH = """\
/* two flows, two tasks,
   two resource types, one scenario */
2 2 2 1
'bulk' 'voice call' // flows
'send' 'pack'
'cpu' 'asic'
'day'
2 0 1
1 0
1 1
0
40.0 10.0
100.0
-0.1 0.05 0.1   0 0 0
2.0 2.0 0.5     0.2 0.5 0.02
0 1
30.0 8.0
2 1
1 0
2 0 1
0.5 0
1.5 0.25
0 1 1  0 1 1
0 1 1  0 1 1
"""

EXPO_TOML = """\
resources = [{ name = "cpu", cost = 30, available = 2 }, { name = "asic", cost = 8 }]
tasks = [{ name = "send", demand = { cpu = 0.5 } }, { name = "pack", demand = { cpu = 1.5, asic = 0.25 } }]
flows = [{ name = "bulk", tasks = ["pack", "send"] }, { name = "voice call", tasks = ["send"] }]

[[scenarios]]
name = "day"
memory = 100
traffic = [
  { flow = "bulk", deadline = 40, lower = [-0.1, 0.05, 0.1], upper = [2, 2, 0.5] },
  { flow = "voice call", deadline = 10, lower = [0, 0, 0], upper = [0.2, 0.5, 0.02], fixed = true },
]
"""

AWK_PROBLEM = """\
command = ["awk", "{ print $1, (1 + $2) / $1 }"]
variables = [{ name = "x", min = 0.1, max = 1.0 }, { name = "y", min = 0.0, max = 5.0 }]
objectives = [{ name = "cost" }, { name = "risk", goal = "minimize" }]
"""

MIXED_PROBLEM = """\
command = ["echo", "{x}", "{n}", "-1"]
variables = [
  { name = "x", min = 0.1, max = 1.0 },
  { name = "n", type = "integer", min = 1, max = 5 },
  { name = "on", type = "binary", size = 2 },
  { name = "metal", type = "categorical", choices = ["steel", "cast iron", 7] },
  { name = "order", type = "permutation", size = 3 },
]
objectives = ["cost", { name = "life", goal = "maximize", bound = 5 }]
constraints = ["stress"]
timeout = 5
"""

DESIGNS = "run,x,n,on1,on2,metal,order\n1,0.25,2,0,1,steel,2 0 1\n1,0.5,5,1,1,cast iron,0 1 2\n"
FRONTS = "0.5 4.25\n1.5 2.5\n\n0.75 4.5\n2.5 1.25\n"
PARAMETERS = "seed -11\ntournament 3\nindicator 1\nkappa 0.02\nadaptive 0\nreference 11 12.5\n"
CFG = "alpha 10\nmu 6\nlambda 4\ndim 2\n"
STUDY = 'selectors = ["ibea", "nsga2"]\nvariators = ["zdt1", "dtlz2"]\nruns = 10\ngenerations = 100\npopulation = 100\n'
SIMULATOR_PROBLEM = """\
command = [["echo", "{r:.3e}"], ["./made", "{t}"]]
template = [{ file = "problem.toml", input = "in/deck" }]
env = { THREADS = 1 }
keep = "front"
read = "names"
variables = [{ name = "r", min = 1, max = 1e6, scale = "log" }, { name = "t", min = 0, max = 1, step = 0.1 }]
objectives = [{ name = "gain", key = "a.b", goal = "max" }, { name = "time", wall_time = true }]
constraints = [{ name = "stop", min = -90, max = -20, pattern = 'stop (.+)', file = "out" }]
outputs = ["phase"]
"""
