import numpy as np
import torch

from renfdi_codegen.reference.rollout import Filters
from renfdi_train.ren.network import RobustREN
from renfdi_train.ren.rollout import plain_rollout
from renfdi_train.ren.team import Team


def shaken_team():
    torch.manual_seed(0)
    options = {"memory": 5.0, "sharpness": (-1.0, 1.0), "activation": "tanh"}
    team = Team(RobustREN([9.0, 9.0, 50.0], [2.0, 2.0, 9.0], 3, 2, **options), 4)
    for parameter in team.parameters():
        parameter.data += 0.3 * torch.randn_like(parameter)
    return team, torch.randn(5, 30, 3, dtype=torch.float64)


def test_each_member_ships_as_the_filter_that_it_is_in_the_team():
    (team, x), scales = shaken_team(), np.array([2.0, 7.0, 0.5, 3.0])
    with torch.no_grad():
        residuals = team(x, team.start(x[:, 0]), team.ren.weights())[0].numpy()
    signals = x.numpy() @ np.eye(4)[[1, 0, 3]] * scales
    for member, wanted in enumerate(residuals):
        found = Filters([team.to_filter(member, scales, [1, 0, 3])]).run(signals)
        np.testing.assert_allclose(found[..., 0] / 3, wanted, atol=1e-4)


def test_a_members_gradient_is_its_own_and_the_true_one():
    team, x = shaken_team()

    def loss(rollout):
        return rollout(x, team.start(x[:, 0]), team.ren.weights())[0][2].square().sum()

    def plain(x, z, W):
        return (x[..., -1] - plain_rollout(W, x[..., :-1], z, "tanh")[0],)

    parameters = list(team.parameters())
    for parameter, gradient in zip(
        parameters, torch.autograd.grad(loss(team), parameters), strict=True
    ):
        assert not gradient[[0, 1, 3]].any()
        direction, values = 1e-6 * torch.randn_like(parameter), []
        for step in direction, -2 * direction:
            parameter.data += step
            values.append(loss(plain).item())
        parameter.data += direction
        np.testing.assert_allclose(
            (gradient * direction).sum(), (values[0] - values[1]) / 2, rtol=1e-4
        )
