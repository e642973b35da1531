//! Compiles each folder of AIDL with the options that its tests are about.

use std::error::Error;
use std::path::PathBuf;

use softbinder_aidl::{Builder, Nullability};

fn main() -> Result<(), Box<dyn Error>> {
    for (folder, version) in [("v1", 1), ("v2", 2)] {
        let builder = Builder::new().source(folder).output(format!("{folder}.rs"));
        builder
            .interface_version(version)
            .interface_hash(format!("hash of {folder}"))
            .generate()?;
    }

    // These two earn warnings on purpose, which `generate` would repeat in every build.
    let general = Builder::new()
        .source("aidl")
        .map_type("everything.Mapped", "crate::Mapped")
        .derive("everything.Node", "Eq")
        .asynchronous(true);
    let app = Builder::new().source("app-aidl").nullability(Nullability::Java);
    let out_dir = PathBuf::from(std::env::var("OUT_DIR")?);
    for (folder, builder) in [("aidl", general), ("app-aidl", app)] {
        println!("cargo::rerun-if-changed={folder}");
        let compilation = builder.compile();
        compilation.diagnostics().iter().for_each(|diagnostic| eprintln!("{diagnostic}"));
        compilation.write_to(&out_dir.join(format!("{folder}.rs")))?;
    }
    Ok(())
}
