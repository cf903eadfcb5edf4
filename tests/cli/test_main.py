import labkit


def test_version(cli):
    assert cli("--version").stdout == f"labkit {labkit.__version__}\n"


def test_an_unknown_command_or_option_gets_one_line(cli):
    assert cli("analyse").refused("analyze")
    assert cli("--fast").refused("--fast")
