//! What a component's scope and properties add: its source package, the names of an image, and
//! whether only development needs it.

use crate::format::cyclonedx::RawComponent;
use crate::input::anchore::EUS;
use crate::input::common::image::name_listed_image;
use crate::input::common::python::is_shipped_group;
use crate::input::properties::Properties;
use crate::model::Component;

/// A property by which a tool tells development dependencies, from CycloneDX's taxonomy.
enum DevProperty {
    /// The component is one if each value of the property is the given word.
    Always(&'static str, &'static str),
    /// The component is one if it has the property, and no value is a Python group that ships.
    Groups(&'static str),
}

const DEV_PROPERTIES: [DevProperty; 6] = [
    DevProperty::Always("npm:package:development", "true"),
    DevProperty::Always("composer:package:isDevRequirement", "true"),
    DevProperty::Always("maven:package:test", "true"),
    DevProperty::Always("maven:component_scope", "test"),
    DevProperty::Always("pipenv:category", "develop"),
    DevProperty::Groups("poetry:group"),
];

impl DevProperty {
    fn holds(&self, properties: &Properties) -> bool {
        let (Self::Always(name, _) | Self::Groups(name)) = *self;
        let mut values = properties.all(name).peekable();
        if values.peek().is_none() {
            return false;
        }

        match self {
            Self::Always(_, word) => values.all(|value| value.eq_ignore_ascii_case(word)),
            Self::Groups(_) => !values.any(is_shipped_group),
        }
    }
}

pub(super) fn add_details(raw: &RawComponent, component: &mut Component) {
    let of_trivy: Properties = raw.properties_under("aquasecurity:trivy:").collect();
    let of_syft: Properties = raw.properties_under("syft:metadata:").collect();
    of_trivy.apply_as_trivy(component);
    of_syft.apply_as_syft(component);

    if raw.has_type("container") {
        name_listed_image(component, of_trivy.trivy_image_references());
    }
    if raw.has_type("operating-system") {
        add_extended_support(raw, component);
    }
    component.is_dev = is_dev(raw);
}

fn add_extended_support(raw: &RawComponent, system: &mut Component) {
    let distro: Properties = raw.properties_under("syft:distro:").collect();
    if let Some(version) = &mut system.version
        && distro.get("extendedSupport") == Some("true")
    {
        version.push_str(EUS);
    }
}

/// The scope `excluded` is for "test and other non-runtime purposes". What is `optional` may run.
fn is_dev(raw: &RawComponent) -> bool {
    let properties: Properties = raw.properties_under("cdx:").collect();
    raw.has_scope("excluded") || DEV_PROPERTIES.iter().any(|known| known.holds(&properties))
}
