import benchlib as bl


@bl.parametrize_with_checks(bl.catalogue().query("kind != 'suite'").name.unique())
def test_every_built_in_plugin_keeps_its_contract(plugin, check):
    check(plugin)
