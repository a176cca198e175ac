"""Bodies for the assignments' functions, as a student might first type them.

Each is sound, but not each is accurate enough, and that is the point: one that passes the visible
check must pass the hidden one.
"""

SLOWNESS = "slowness = lambda V: 1 / (np.where(V < 0, 1, a) * V**2 + u)\n"

TO_A_CEILING = """top = lambda t, V: V[0] - {}
top.terminal = True
speed = lambda t, V: np.where(V < 0, 1, a) * V**2 + u
return solve_ivp(speed, (0, 100), [V0], events=top, rtol=1e-6).t[-1]"""

EULER_2 = """grid = np.union1d(np.arange(t[0], t[-1], {}), t)
path = [start]
for a, b in zip(grid.tolist(), grid[1:].tolist()):
    (r, v), (dr, dv) = path[-1], f(*path[-1], current(a))
    path.append((r + (b - a) * dr, v + (b - a) * dv))
return np.array(path)[np.searchsorted(grid, t)].T"""

IVP_2 = "return solve_ivp(lambda s, x: f(*x, current(s)), (t[0], t[-1]), start, t_eval=t, {}).y"

THRESHOLD_2 = """h, top = {}
V, counts = np.zeros(xi.size), np.zeros(round((edges[-1] - edges[0]) / h))
for k in range(counts.size):
    V += h * (V**2 + p.eta + p.Delta * xi + (1 + p.Gamma * xi) * current(edges[0] + k * h))
    fired = V > top
    V[fired], counts[k] = -top, fired.mean()
    V += p.J * counts[k]
return counts.reshape(len(edges) - 1, -1).mean(axis=1) / h"""

SPLIT_2 = """h = {}
V, counts = np.zeros(xi.size), np.zeros(round((edges[-1] - edges[0]) / h))
for k in range(counts.size):
    counts[k] = np.mean(h * V > 1)
    u = p.eta + p.Delta * xi + (1 + p.Gamma * xi) * current(edges[0] + k * h)
    V = V / (1 - h * V) + h * u + p.J * counts[k]
return counts.reshape(len(edges) - 1, -1).mean(axis=1) / h"""

REST = """def f(x):
    r, v = x
    dv = v**2 + p.eta + p.J * r + I - (np.pi * r) ** 2
    return abs(p.Delta + p.Gamma * I) / np.pi + 2 * r * v, dv
from scipy.optimize import fsolve
"""

HOPF = """r = np.linspace(0.05, 5, {})
v = -Delta / (2 * np.pi * r)
blocks = [[2 * v, 2 * r, 0], [J - 2 * np.pi**2 * r, 2 * v, -1], [beta / tau_a, 0, -1 / tau_a]]
matrices = np.array([[x + 0 * r for x in row] for row in blocks]).transpose(2, 0, 1)
unstable = (np.linalg.eigvals(matrices).real > 0).sum(axis=1)
eta = (np.pi * r) ** 2 - v**2 - (J - beta) * r
return np.sort(((eta[1:] + eta[:-1]) / 2)[abs(np.diff(unstable)) == 2])"""

TWO_ORBITS = """def step(x, h=0.01):
    {}
x, d, total = start, direction / np.linalg.norm(direction), 0
for _ in range(round(T / 0.01)):
    y, x = step(x + 1e-7 * d), step(x)
    size = np.linalg.norm(y - x)
    d, total = (y - x) / size, total + np.log(size / 1e-7)
return total / T"""

EULER_4 = """h, path = {}, [start]
for k in range(round(t[-1] / h)):
    (r, v), late = path[-1], path[max(k - round(p.delay / h), 0)][0]
    dv = v**2 + p.eta + p.J * late - (np.pi * r) ** 2
    path.append((r + h * (p.Delta / np.pi + 2 * r * v), v + h * dv))
return np.array(path)[np.round(t / h).astype(int)].T"""

CROSSINGS = """Omega = np.arange(1e-4, {}, 2e-4)
ratio = ((1j * Omega - 2 * v) ** 2 + (2 * np.pi * r) ** 2) / (2 * r * J)
roots = np.flatnonzero(np.diff(abs(ratio) > 1))
delays = -np.angle(ratio[roots]) % (2 * np.pi) / Omega[roots]
return min(zip(delays, Omega[roots]), default=(np.inf, 0))"""

MINIMIZE = """from scipy.optimize import minimize
return -minimize(lambda r: -hopf_point(r[0], Delta, width, 0)[1], [{}]).fun"""

NETWORK_4 = """h = {}
V, fired, lag = np.zeros(eta.size), np.zeros(round(edges[-1] / h)), round(delay / h)
for k in range(fired.size):
    {}
    V += J * fired[k - lag] if k >= lag else 0
return fired.reshape(len(edges) - 1, -1).mean(axis=1) / h"""

NETWORK_5 = """h, V = {}, V0.copy()
fired = np.zeros(round(edges[-1] / h))
for k in range(fired.size):
    u = eta + J * pulse(V, width, lag).mean()
    {}
return fired.reshape(len(edges) - 1, -1).mean(axis=1) / h"""

MEAN_PULSE = """def S(r, v):
    W = np.pi * r + 1j * v
    return (W / (1 + ({0}width - 1j * {0}lag) * W)).real / np.pi
"""

METHODS = {
    "1-2": ["return np.where(u > 0, 2 * np.sqrt(u) / (np.pi * (1 + 1 / np.sqrt(a))), 0)"],
    "1-3": [SLOWNESS + "return quad(slowness, V0, np.inf)[0]", TO_A_CEILING.format(3000)],
    "1-5": [
        SLOWNESS + "return slowness(V) / quad(slowness, -np.inf, np.inf)[0]",
        SLOWNESS + "return slowness(V) / (0.02 * slowness(np.arange(-1e3, 1e3, 0.02)).sum())",
    ],
    "1-6": [
        SLOWNESS
        + """V = np.arange(-5e3, 5e3, 0.02)
mass = np.cumsum(slowness(V)) - slowness(V) / 2
return np.interp((np.arange(n) + 0.5) / n, mass / mass[-1], V)"""
    ],
    "1-8": [
        "return quad(lambda u: np.sqrt(u) * g(u), 0, np.inf)[0] * 2 / np.pi / (1 + a**-0.5)",
        """u = np.geomspace(1e-4, 1e6, 400)
return np.trapezoid(np.sqrt(u) * g(u), u) * 2 / np.pi / (1 + a**-0.5)""",
    ],
    "1-10": [
        """k = lambda x: np.where(np.sin(x) < 0, 1, a)
speed = lambda x, u: k(x) * (1 - np.cos(x)) + u * (1 + np.cos(x))
x = solve_ivp(lambda _, x: -speed(x, u1), (0, t[-1]), [np.pi], t_eval=t, rtol=1e-6).y[0]
return speed(x, u1) / speed(x, u0) * 2 * np.sqrt(u0) / np.pi / (1 + a**-0.5)"""
    ],
    "2-5": [
        REST + "return fsolve(f, (1, -1))",
        REST + "return fsolve(f, (0.5, 0))",
        REST + "return solve_ivp(lambda t, x: f(x), (0, 100), (1, -1), rtol=1e-5).y[:, -1]",
        """r = 1
for _ in range(20):
    w = np.sqrt(p.eta + p.J * r + I - 1j * abs(p.Delta + p.Gamma * I))
    r = w.real / np.pi
return r, w.imag""",
        *(REST + f"return fsolve(f, {guess})" for guess in [(0.05, 0), (0.1, -0.1)]),
    ],
    "2-6": [
        IVP_2.format("max_step=0.02"),
        IVP_2.format("max_step=0.1"),
        IVP_2.format("max_step=0.1, method='LSODA'"),
        EULER_2.format(0.01),
        EULER_2.format(0.002),
        IVP_2.format("max_step=0.05, rtol=1e-6"),  # as the hint has it
    ],
    "2-7": [SPLIT_2.format(0.01), SPLIT_2.format(0.002), THRESHOLD_2.format("0.001, 100")],
    "3-2": [
        """r = np.linspace(0.01, 10, 50_000)
excess = (p.Delta / (2 * np.pi * r)) ** 2 + p.eta + (p.J - p.beta) * r - (np.pi * r) ** 2
return r[np.flatnonzero(np.diff(excess > 0))] + 1e-4""",
        """from scipy.optimize import fsolve
f = lambda r: (p.Delta / (2 * np.pi * r)) ** 2 + p.eta + (p.J - p.beta) * r - (np.pi * r) ** 2
found = [fsolve(f, guess)[0] for guess in (0.05, 0.4, 2)]
return np.unique([round(r, 5) for r in found if r > 0 and abs(f(r)) < 1e-6])""",
        """from scipy.optimize import fsolve
f = lambda r: (p.Delta / (2 * np.pi * r)) ** 2 + p.eta + (p.J - p.beta) * r - (np.pi * r) ** 2
found = [fsolve(f, guess)[0] for guess in (0.1, 0.5, 1)]
return np.unique([round(r, 5) for r in found if r > 0 and abs(f(r)) < 1e-6])""",
    ],
    "3-5": [HOPF.format(5_000), HOPF.format(12_000)],
    "3-7": [
        TWO_ORBITS.format("return x + h * f(x + h / 2 * f(x))"),
        TWO_ORBITS.format(
            "a = f(x); b = f(x + h / 2 * a); c = f(x + h / 2 * b)\n"
            "    return x + h / 6 * (a + 2 * b + 2 * c + f(x + h * c))"
        ),
        """both = lambda t, z: np.concatenate([f(half) for half in np.split(z, 2)])
x, d, total = start, direction / np.linalg.norm(direction), 0
for _ in range(round(T)):
    x, y = np.split(solve_ivp(both, (0, 1), np.concatenate([x, x + 1e-7 * d])).y[:, -1], 2)
    size = np.linalg.norm(y - x)
    d, total = (y - x) / size, total + np.log(size / 1e-7)
return total / T""",
    ],
    "3-11": [
        """from scipy.optimize import minimize_scalar
W = np.pi * r + 1j * v
best = minimize_scalar(lambda c: abs((c - W) / (c + W)), bounds=(0.01, 100))
return best.x, best.fun""",
        """c, W = np.linspace(0.01, 100, 20_000), np.pi * r + 1j * v
size = abs((c - W) / (c + W))
return c[size.argmin()], size.min()""",
    ],
    "4-2": [
        EULER_4.format(0.002),
        EULER_4.format(0.001),
        """result, past = np.empty((2, len(t))), lambda time: start
def f(time, x, past):
    dv = x[1] ** 2 + p.eta + p.J * past(time - p.delay)[0] - (np.pi * x[0]) ** 2
    return p.Delta / np.pi + 2 * x[0] * x[1], dv
for begin in np.arange(0, t[-1] + 1e-9, p.delay):
    past = solve_ivp(f, (begin, begin + p.delay), past(begin), args=(past,), dense_output=True).sol
    result[:, t >= begin - 1e-9] = past(t[t >= begin - 1e-9])
return result""",
    ],
    "4-5": [
        """x, Delta = np.pi * r, -2 * np.pi * r * v
if abs(J) * r < 2 * Delta:
    return np.inf, 0
Omega = np.sqrt(4 * (x**2 - v**2) + np.array([2, -2]) * np.sqrt((J * r) ** 2 - 4 * Delta**2))
delays = -np.angle(((1j * Omega - 2 * v) ** 2 + 4 * x**2) / J) % (2 * np.pi) / Omega
return delays.min(), Omega[delays.argmin()]""",
        CROSSINGS.format(20),
        CROSSINGS.format(8),
    ],
    "4-6": [
        NETWORK_4.format(0.01, "fired[k] = np.mean(h * V > 1); V = V / (1 - h * V) + h * eta"),
        NETWORK_4.format(
            0.001, "V += h * (V**2 + eta); fired[k] = np.mean(V > 100); V[V > 100] = -100"
        ),
    ],
    "4-8": [
        """from scipy.optimize import newton
chi = lambda z: (z - 2 * v) ** 2 + (2 * np.pi * r) ** 2 - 2 * r * J / (1 + z * delay / n) ** n
return newton(chi, 2 * v + 2j * np.pi * r)""",
        """poly = np.poly1d([1, -2 * v]) ** 2 + (2 * np.pi * r) ** 2
roots = (poly * np.poly1d([delay / n, 1]) ** n - 2 * r * J).roots
return max(roots[roots.imag > 0], key=np.real)""",
    ],
    "5-3": [
        """density = lambda V: r / ((V - v) ** 2 + (np.pi * r) ** 2)
return quad(lambda V: pulse(V, width, lag) * density(V), -np.inf, np.inf)[0]""",
        """standard = np.tan(np.pi * ((np.arange(1000) + 0.5) / 1000 - 0.5))
return pulse(v + np.pi * r * standard, width, lag).mean()""",
    ],
    "5-4": [
        MEAN_PULSE.format("p.")
        + """by_r, by_v = (S(r + 1e-3, v) - S(r, v)) / 1e-3, (S(r, v + 1e-3) - S(r, v)) / 1e-3
return [[2 * v, 2 * r], [p.J * by_r - 2 * np.pi**2 * r, 2 * v + p.J * by_v]]"""
    ],
    "5-6": [
        MEAN_PULSE.format("")
        + """v = -Delta / (2 * np.pi * r)
by_r, by_v = (S(r + 1e-4, v) - S(r, v)) / 1e-4, (S(r, v + 1e-4) - S(r, v)) / 1e-4
J = -4 * v / by_v
determinant = -4 * v**2 - 2 * r * (J * by_r - 2 * np.pi**2 * r)
return (np.pi * r) ** 2 - v**2 - J * S(r, v), J, determinant"""
    ],
    "5-7": [
        "return max(hopf_point(r, Delta, width, 0)[1] for r in np.linspace(0.02, 2, 500))",
        """from scipy.optimize import minimize_scalar
return -minimize_scalar(lambda r: -hopf_point(r, Delta, width, 0)[1], bounds=(0.02, 2)).fun""",
        MINIMIZE.format(1),
        MINIMIZE.format(2),
    ],
    "5-8": [
        NETWORK_5.format(0.01, "fired[k] = np.mean(h * V > 1); V = V / (1 - h * V) + h * u"),
        NETWORK_5.format(
            0.001, "V += h * (V**2 + u); fired[k] = np.mean(V > 200); V[V > 200] = -200"
        ),
    ],
}
