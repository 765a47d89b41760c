//! What users see, under every strategy.

#[test]
fn each_child_has_its_setup() {
    tm_tests::under(tm_tests::setups(), |setup| {
        assert_eq!((tm_runtime::strategy(), tm_runtime::htm()), (setup.strategy, setup.htm));
    });
}
