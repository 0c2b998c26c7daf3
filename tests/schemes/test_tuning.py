from synthetic import carphone

from dvclib.coding import GilbertLoss, IndependentLoss
from dvclib.schemes import PacketFEC, tune, tune_for_each


def test_tuning_for_several_channels_equals_tuning_for_each_and_sends_once_for_a_loss_rate(monkeypatch):
    channels = [IndependentLoss(0.2), IndependentLoss(0.01), GilbertLoss(0.2, burst=4)]
    arguments = PacketFEC(), {"share": [0.05, 0.35]}, [carphone(4)]
    conditions = {"kbps": 400, "realisations": 3, "seed": 1}
    expected = [tune(*arguments, channel=channel, **conditions) for channel in channels]

    planned_losses = []
    send = PacketFEC.send

    def counting_send(scheme, clip, kbps, loss):
        planned_losses.append(loss)
        return send(scheme, clip, kbps, loss)

    monkeypatch.setattr(PacketFEC, "send", counting_send)
    assert tune_for_each(*arguments, channels=channels, **conditions) == expected
    assert planned_losses == [0.2, 0.01] * 2
