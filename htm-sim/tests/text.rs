//! The text forms of profiles and faults.

use htm_sim::{Fault, Faults, Profile};

#[test]
fn profiles_survive_printing_and_loose_spelling() {
    for &profile in Profile::ALL.iter().chain([&Profile::custom(2, 3, 4).unwrap()]) {
        assert_eq!(profile.to_string().parse(), Ok(profile));
    }
    assert_eq!(" Sapphire Rapids ".parse(), Ok(Profile::SAPPHIRE_RAPIDS));
    assert_eq!("ice-lake".parse(), Ok(Profile::ICELAKE));
    assert_eq!(Profile::default().name(), "haswell");
}

#[test]
fn faults_survive_printing_and_loose_spelling() {
    let all =
        Faults::NONE.seed(7).spurious(0.01).status_zero(1e-9).at_commit(1.0).first_touch(true);
    for faults in Fault::ALL.iter().map(|&fault| all.always(fault)).chain([Faults::default()]) {
        assert_eq!(faults.to_string().parse(), Ok(faults));
    }
    let loose = " SEED = 7 ,spurious=.01, Status_Zero=1E-9,at commit=1 , first-touch, ";
    assert_eq!(loose.parse(), Ok(all));
    for nothing in ["", " ", "None", "first-touch=false", "spurious=0"] {
        assert_eq!(nothing.parse(), Ok(Faults::NONE));
    }
}

#[test]
fn a_bad_profile_names_the_cause() {
    let cases = [
        ("zen", "unknown CPU profile `zen`; the choices are haswell, skylake"),
        ("sets=3,ways=1,read-lines=1", "`sets` must be a power of two, not 3"),
        ("sets=4,ways=0,read-lines=1", "not 4 times 0"),
        ("sets=65536,ways=65536,read-lines=1", "not 65536 times 65536"),
        ("sets=4,ways=1,read-lines=0", "`read-lines` must be from 1"),
        ("sets=4,ways=1", "`read-lines` needs a value"),
        ("sets=4,ways=x,read-lines=1", "`ways` must be a whole number, not `x`"),
        ("size=4", "unknown setting `size`; the choices are sets=N"),
    ];
    for (text, expected) in cases {
        let message = text.parse::<Profile>().unwrap_err().to_string();
        assert!(message.contains(expected), "{text}: {message}");
    }
}

#[test]
fn bad_faults_name_the_cause() {
    let cases = [
        ("spurios=0.1", "unknown setting `spurios`; the choices are seed=N, spurious=P"),
        ("spurious", "`spurious` needs a value: a probability from 0 to 1"),
        ("spurious=1.5", "must be a probability from 0 to 1, not `1.5`"),
        ("at-commit=-0.1", "not `-0.1`"),
        ("status-zero=NaN", "not `nan`"),
        ("seed=-1", "`seed` must be a whole number"),
        ("seed=1,seed=2", "`seed` is given twice"),
        ("first-touch=maybe", "true or false, not `maybe`"),
        ("always=später", "conflict, capacity, spurious, status-zero and explicit, not `später`"),
    ];
    for (text, expected) in cases {
        let message = text.parse::<Faults>().unwrap_err().to_string();
        assert!(message.contains(expected), "{text}: {message}");
    }
}

#[test]
#[should_panic(expected = "`spurious` must be a probability from 0 to 1, not `NaN`")]
fn the_builder_refuses_a_bad_probability() {
    let _ = Faults::NONE.spurious(f64::NAN);
}
