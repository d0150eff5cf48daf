from scipy.optimize import differential_evolution


def search(bounds, evaluate, rng):
    differential_evolution(
        lambda columns: evaluate(columns.T),
        bounds,
        integrality=[True] * len(bounds),
        vectorized=True,
        updating="deferred",
        popsize=8,
        maxiter=evaluate.budget,
        tol=0,
        polish=False,
        rng=rng,
    )
