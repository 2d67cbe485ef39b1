use std::time::Duration;

use ash::vk::{self, Result as R, SurfaceTransformFlagsKHR as Transform};
use softswap_settings::call::{CALLS, Call, RESULTS};
use softswap_settings::events::{Action, EventSpec, MAX_EVENTS, Trigger, parse_list};
use softswap_settings::time::Refresh;

use crate::refused;

fn event(text: &str) -> (Action, Trigger) {
    let spec: EventSpec = text.parse().unwrap();
    (spec.action, spec.trigger)
}

fn result(result: R, from: impl Into<Option<Call>>) -> Action {
    Action::Result { result, from: from.into() }
}

#[test]
fn actions() {
    let ms = Duration::from_millis;
    let hz = |hertz: u32| Refresh { millihertz: hertz * 1000 };
    for (text, action) in [
        ("Resize = 800 x 600", Action::Resize(vk::Extent2D { width: 800, height: 600 })),
        ("resize=0x0", Action::Resize(vk::Extent2D::default())),
        ("minimise=500ms", Action::Minimise(ms(500))),
        ("minimize", Action::Minimise(ms(1000))),
        ("hide:2s", Action::Hide(ms(2000))),
        ("restore", Action::Restore),
        ("rotate=90", Action::Rotate(Transform::ROTATE_90)),
        ("rotate=-90deg", Action::Rotate(Transform::ROTATE_270)),
        ("rotate=horizontal-mirror", Action::Rotate(Transform::HORIZONTAL_MIRROR)),
        ("throttle=10Hz:2s", Action::Throttle { rate: hz(10), span: Some(ms(2000)) }),
        ("throttle=1", Action::Throttle { rate: hz(1), span: None }),
        ("refresh=144", Action::Refresh(hz(144))),
        ("MISS_VBLANKS=3", Action::MissVblanks(3)),
        ("unplug", Action::Unplug),
        ("suboptimal", result(R::SUBOPTIMAL_KHR, None)),
        ("out-of-date:present", result(R::ERROR_OUT_OF_DATE_KHR, Call::Present)),
        (
            "VK_ERROR_DEVICE_LOST:vkAcquireNextImage2KHR",
            result(R::ERROR_DEVICE_LOST, Call::Acquire),
        ),
    ] {
        assert_eq!(event(&format!("{text}@1.5s")), (action, Trigger::Time(ms(1500))), "{text}");
    }
}

#[test]
fn triggers() {
    let every = |call| Trigger::Every { count: 10, call };
    for (text, trigger) in [
        ("unplug@50", Trigger::Frame(50)),
        ("unplug @ frame=50", Trigger::Frame(50)),
        ("timeout@every=10", every(Call::Acquire)),
        ("miss-vblanks@every=10", every(Call::Acquire)),
        ("suboptimal:present@every=10", every(Call::Present)),
        ("timeout:acquire@every=10:present", every(Call::Present)),
        ("initialization-failed@every=10", every(Call::Create)),
        ("suboptimal@random=5%", Trigger::Random { probability: 0.05, call: Call::Acquire }),
        ("rotate@random=0.5:present", Trigger::Random { probability: 0.5, call: Call::Present }),
        ("hide@after=capabilities", Trigger::After { call: Call::Capabilities, nth: 1 }),
        ("hide@after=vkCreateSwapchainKHR:2", Trigger::After { call: Call::Create, nth: 2 }),
    ] {
        assert_eq!(event(text).1, trigger, "{text}");
    }
}

#[test]
fn a_result_comes_from_the_call_that_its_trigger_counts() {
    let (action, _) = event("surface-lost@every=3:formats");
    assert_eq!(action, result(R::ERROR_SURFACE_LOST_KHR, Call::Formats));
}

#[test]
fn a_list_keeps_each_text_and_surface() {
    let list = parse_list(" suboptimal@10 ,\ndevice-lost@40#2,").unwrap();
    let seen: Vec<_> = list.iter().map(|spec| (spec.text.as_str(), spec.surface)).collect();
    assert_eq!(seen, [("suboptimal@10", None), ("device-lost@40#2", Some(2))]);
    refused(parse_list(&"unplug@1,".repeat(MAX_EVENTS + 1)), &["at most 1024"]);
}

#[test]
fn exactly_the_legal_results_of_each_call_are_accepted() {
    for (call, call_name, _) in CALLS {
        for (result, name, _) in RESULTS {
            let parsed = parse_list(&format!("{name}:{call_name}@1"));
            assert_eq!(parsed.is_ok(), call.may_return(result), "{name} from {call_name}");
        }
    }
}

#[test]
fn mistakes_are_named_with_their_mend() {
    for (text, parts) in [
        ("subotpimal@10", &["\"subotpimal@10\"", "did you mean suboptimal?"][..]),
        ("resze=1x1@10", &["did you mean resize?"]),
        ("suboptimal", &["does not say when"]),
        ("suboptimal@0", &["counted from 1"]),
        ("suboptimal@1.5", &["time with its unit"]),
        ("suboptimal@10 unplug@20", &["comma"]),
        ("suboptimal@10:present", &["before the @"]),
        ("suboptimal@evry=2", &["did you mean every?"]),
        ("suboptimal@every=0", &["from 1"]),
        ("suboptimal@random=5", &["5%"]),
        ("suboptimal@10#0", &["surface's number"]),
        ("suboptimal:presnet@10", &["did you mean present?"]),
        ("timeout:present@10", &["may not return VK_TIMEOUT", "acquire or wait", "out-of-date"]),
        ("timeout@every=2:present", &["may not return VK_TIMEOUT"]),
        ("incomplete@1", &["cannot be injected"]),
        ("restore@30", &["no frames pass", "restore@3s"]),
        ("minimise=0@3", &["above zero"]),
        ("resize@10", &["resize=800x600"]),
        ("resize=20000x600@10", &["16384"]),
        ("rotate=45@10", &["90, 180 or 270"]),
    ] {
        refused(parse_list(text), parts);
    }
}

#[test]
fn the_manual_names_every_call_and_its_examples_parse() {
    let manual = include_str!("../../../docs/events.md");
    for (_, name, _) in CALLS {
        assert!(manual.contains(&format!("`{name}`")), "docs/events.md lacks {name}");
    }
    let code = manual.split('`').skip(1).step_by(2);
    let examples: Vec<&str> = code
        .filter(|code| {
            code.starts_with(char::is_lowercase) && code.contains('@') && !code.contains(' ')
        })
        .collect();
    assert!(examples.len() > 15);
    for example in examples {
        parse_list(example).unwrap();
    }
}
