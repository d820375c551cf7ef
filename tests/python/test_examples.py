"""The battery and the orbit of examples/, against arithmetic in NumPy."""

import numpy as np

import kalmark


def saved_log(program, scenario, *more):
    assert program.run("run", scenario, "--trials", 1, "--save-trials", 1, *more).returncode == 0
    return np.genfromtxt("program/trials/trial-0-log.csv", delimiter=",", names=True)


def monotone_cubic(xs, ys):
    """The value and the slope, by Hermite's basis. It does not serve in the two end pieces."""
    h, secants = np.diff(xs), np.diff(ys) / np.diff(xs)
    left, right = 2 * h[1:] + h[:-1], h[1:] + 2 * h[:-1]
    slopes = np.r_[np.nan, (left + right) / (left / secants[:-1] + right / secants[1:]), np.nan]

    def at(x):
        i = np.searchsorted(xs, x.real) - 1
        u = (x - xs[i]) / h[i]
        return (ys[i] * (1 + 2 * u) * (1 - u)**2 + ys[i + 1] * u**2 * (3 - 2 * u) +
                h[i] * u * (1 - u) * (slopes[i] * (1 - u) - slopes[i + 1] * u))
    return lambda x: (at(x), at(x + 1e-20j).imag * 1e20)


def test_the_batterys_ekf_is_a_plain_one(program, root):
    scenario = root / "examples/battery.toml"
    log = saved_log(program, scenario, "--set", "state.charge.truth=0.9")
    table = np.loadtxt(root / "examples/battery-ocv.csv", delimiter=",", skiprows=1)
    ocv = monotone_cubic(*table.T)
    decay = np.exp(-5 / 40)
    F, G = np.diag([1, decay]), np.array([-5 / 9000, 0.02 * (1 - decay)])
    # The current's error is in the frame's voltage and in the step from it, so it is a third state.
    x, P, charges = np.array([0.85, 0, 0]), np.diag([0.05, 0.01, 0.05])**2, []
    A = np.vstack([np.column_stack([F, G]), np.zeros(3)])
    for current, voltage in zip(log["current"], log["voltage"]):
        volts, slope = ocv(x[0])
        H = np.array([slope, -1, -0.03])
        K = P @ H / (H @ P @ H + 0.005**2)
        x = x + K * (voltage - (volts - x[1] - 0.03 * (current + x[2])))
        P = P - np.outer(K, H @ P)
        charges.append((x[0], np.sqrt(P[0, 0])))
        x, P = A @ x + np.r_[G, 0] * current, A @ P @ A.T + np.diag([0, 1e-8, 0.05**2])
    own = kalmark.filter("program/trials/trial-0-log.csv", scenario, filters=["ekf"])
    np.testing.assert_allclose(
        np.c_[own.values("ekf", "charge"), own.deviations("ekf", "charge")], charges, 1e-8)
    assert abs(charges[-1][0] - log["true_charge"][-1]) < 4 * charges[-1][1]


def orbit_rate(x):
    def potential(r):
        distance = np.sqrt(r @ r)
        legendre = 1.5 * (r[2] / distance)**2 - 0.5
        return 398600.4418 / distance * (1 - 1.08263e-3 * (6378.137 / distance)**2 * legendre)
    return np.r_[x[3:], [potential(x[:3] + 1e-20j * axis).imag * 1e20 for axis in np.eye(3)]]


def test_the_orbit_follows_its_potential_and_is_seen_above_the_mask(program, root):
    log = saved_log(program, root / "examples/orbit.toml", "--set", "state.v.process_noise=0")
    path = np.column_stack([log[f"true_{name}_{axis}"] for name in "rv" for axis in "xyz"])
    x = path[0]
    for _ in range(1000):
        a = orbit_rate(x)
        b = orbit_rate(x + 1.5 * a)
        c = orbit_rate(x + 1.5 * b)
        x = x + 0.5 * (a + 2 * b + 2 * c + orbit_rate(x + 3 * c))
    np.testing.assert_allclose(x, path[100], atol=1e-6)

    for station, bias, latitude, longitude in [("a", "x", 0.7, 0.4), ("b", "y", -0.6, 2.6)]:
        angle = longitude + 7.292115e-5 * log["time"]
        up = np.c_[np.cos(latitude) * np.cos(angle), np.cos(latitude) * np.sin(angle),
                   np.full_like(angle, np.sin(latitude))]
        sight = path[:, :3] - 6378.137 * up
        distance = np.linalg.norm(sight, axis=1)
        seen = np.degrees(np.arcsin(np.sum(sight * up, axis=1) / distance)) > 10
        assert 10 < seen.sum() < 200
        np.testing.assert_array_equal(~np.isnan(log[f"range_{station}"]), seen)
        errors = log[f"range_{station}"] - distance - log[f"true_bias_{bias}"]
        assert np.abs(errors[seen]).max() < 5 * 0.005


def test_no_trial_of_the_orbit_explodes(root):
    ekf = kalmark.run(root / "examples/orbit.toml", filters=["iekf"], trials=400).summary["filters"]
    assert ekf["iekf"]["lost"] + ekf["iekf"]["failed"] == 0
    assert ekf["iekf"]["error_over_path_bound"] < 1.3
