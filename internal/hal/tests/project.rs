//! What is read from a tree. Building it takes CMake, so `.ci/checks/hal` does that.

use std::fs;
use std::path::Path;

use softbinder_hal::{Project, Request, Role};

const FRAGMENT: &str = r#"<manifest version="1.0" type="device"><hal format="aidl">
    <name>a</name><fqname>IFoo/default</fqname></hal></manifest>"#;

/// Reads the folder `hal` of a tree with these files, whose path becomes `$` in the CMake text.
fn read(files: &[(&str, &str)]) -> (Project, String) {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path().canonicalize().unwrap();
    for (path, text) in files {
        fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
        fs::write(root.join(path), text).unwrap();
    }
    let request =
        Request { paths: vec![root.join("hal")], trees: vec![root.clone()], ..Request::default() };
    let project = Project::read(&request, Path::new("/nonexistent")).unwrap();
    let cmake = project.to_cmake().replace(root.to_str().unwrap(), "$");
    (project, cmake.split_whitespace().collect::<Vec<_>>().join(" "))
}

/// Each problem from its line number on.
fn problems(project: &Project) -> Vec<String> {
    project
        .problems
        .iter()
        .map(|it| it.to_string().split_once("Android.bp:").unwrap().1.to_owned())
        .collect()
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no {part} in {text}");
}

#[test]
fn defaults_variables_globs_and_filegroups_give_the_sources() {
    let (project, cmake) = read(&[
        (
            "Android.bp",
            r#"flags = ["-Werror", "-O2", "-DA=\"<$<x>;\""]
               cc_defaults { name: "inner", srcs: ["**/*.cpp"], cpp_std: "c++14", cflags: flags }
               cc_defaults { name: "outer", defaults: ["inner"], cpp_std: "c++17", exclude_srcs: ["no.cpp"] }
               filegroup { name: "common", srcs: ["common.cc"] }"#,
        ),
        (
            "hal/Android.bp",
            "\u{feff}cc_binary { name: \"a\", defaults: [\"outer\", \"inner\"], srcs: [\":common\"],\r\n\
             cflags: [\"-DB\"], target: { android: { cflags: [\"-DDEVICE\"] }, host: { cflags: [\"-DHOST\"] } } }",
        ),
        ("common.cc", ""),
        ("hal/a.cpp", ""),
        ("hal/no.cpp", ""),
        ("hal/deep/b.cpp", ""),
    ]);
    assert_eq!(problems(&project), [""; 0]);
    assert_has(
        &cmake,
        r#"target_sources(a PRIVATE "$/hal/a.cpp" "$/hal/deep/b.cpp" "$/common.cc")"#,
    );
    assert_has(
        &cmake,
        r#""-fdata-sections" "-DA=\"<\$<1:\$><x\$<ANGLE-R>\;\"" "-DB" "-DDEVICE" "\$<\$<COMPILE_LANGUAGE:CXX>:-std=c++17>")"#,
    );
}

#[test]
fn each_version_of_an_interface_has_its_own_files_and_imports() {
    let (project, cmake) = read(&[
        (
            "Android.bp",
            r#"aidl_interface { name: "types", srcs: ["t/*.aidl"], versions: ["1"] }
               aidl_interface { name: "api", srcs: ["a/*.aidl"], imports: ["types"],
                                versions_with_info: [{ version: "1", imports: ["types"] }] }"#,
        ),
        (
            "hal/Android.bp",
            r#"cc_test { name: "old", srcs: ["a.cpp"], static_libs: ["api-V1-ndk"] }
               cc_test { name: "new", srcs: ["a.cpp"], static_libs: ["api-V2-ndk"] }
               cc_test { name: "future", srcs: ["a.cpp"], static_libs: ["api-V3-ndk"] }
               cc_test { name: "mixed", srcs: ["a.cpp"], static_libs: ["api-V1-ndk", "types-V2-ndk"] }"#,
        ),
        ("hal/a.cpp", ""),
        ("a/I.aidl", ""),
        ("t/T.aidl", ""),
        ("aidl_api/api/1/a/I.aidl", ""),
        ("aidl_api/types/1/t/T.aidl", ""),
    ]);
    assert_has(
        &cmake,
        r#"(api-V1-ndk "$/aidl_api/api/1" "$/aidl_api/api/1;$/aidl_api/types/1" "types-V1-ndk" "--version-from-folder")"#,
    );
    assert_has(
        &cmake,
        r#"(api-V2-ndk "$/a/I.aidl" "$;$" "types-V2-ndk" "--interface-version=2;--interface-hash=notfrozen")"#,
    );
    assert_eq!(
        problems(&project),
        [
            "3: future needs api-V3-ndk, which does not exist: the newest version is 2",
            "4: mixed links two versions of one interface, types-V1-ndk and types-V2-ndk",
        ]
    );
}

#[test]
fn a_module_that_cannot_be_built_names_what_it_lacks_and_the_others_go_on() {
    let (project, _) = read(&[
        (
            "hal/Android.bp",
            r#"cc_test { name: "hidl", srcs: ["a.cpp"], static_libs: ["helper"] }
               cc_test { name: "cpp", srcs: ["a.cpp"], static_libs: ["a-V1-cpp"] }
               rust_binary { name: "rust", init_rc: [] }
               cc_test { name: "whole", srcs: ["a.cpp"], whole_static_libs: ["libnowhere"] }
               cc_test { name: "circle", srcs: ["a.cpp"], static_libs: ["snake"] }
               cc_test { name: "typed", srcs: "a.cpp" }
               cc_test { name: "fine", srcs: ["a.cpp"], shared_libs: ["libunused"] }
               cc_test { name: "off", enabled: false }
               cc_library { name: "helper", shared_libs: ["a.b@1.0"] }
               cc_library { name: "snake", shared_libs: ["snake"] }"#,
        ),
        ("hal/a.cpp", ""),
        ("hal/broken/Android.bp", "\ncc_test {"),
        ("unrelated/Android.bp", "{"),
    ]);
    assert_eq!(
        problems(&project),
        [
            "2: expected a name, but found the end of the file",
            "1: hidl needs helper, which needs a.b@1.0, which is a HIDL library, which softbinder does not build",
            "2: cpp needs a-V1-cpp, which is of the cpp back end, and softbinder builds only ndk",
            "3: rust is in Rust, which softbinder does not build",
            "4: whole needs libnowhere, which no tree has",
            "5: circle needs snake, which needs snake, which depends on itself",
            "6: typed has a property `srcs` that is not a list of strings",
        ]
    );
    assert_eq!(project.programs.iter().map(|it| &*it.name).collect::<Vec<_>>(), ["fine"]);
}

#[test]
fn a_shared_library_is_linked_whole_and_a_trees_libbase_is_preferred() {
    let (_, cmake) = read(&[
        (
            "hal/Android.bp",
            r#"cc_binary { name: "a", srcs: ["a.cpp"], shared_libs: ["so", "libbase", "liblog"], static_libs: ["ar"] }
               cc_library { name: "so", srcs: ["a.cpp"] }
               cc_library { name: "ar", srcs: ["a.cpp"] }
               cc_library { name: "libbase", srcs: ["a.cpp"] }"#,
        ),
        ("hal/a.cpp", ""),
    ]);
    assert_has(&cmake, r#"target_sources(a PRIVATE "\$<TARGET_OBJECTS:so>")"#);
    assert_has(&cmake, "add_library(libbase SHARED)");
    assert_has(&cmake, r#"target_link_libraries(liblog INTERFACE "softbinder::_log")"#);
}

#[test]
fn an_apex_makes_its_binary_a_service_and_one_service_serves_an_instance() {
    let (project, _) = read(&[
        (
            "hal/Android.bp",
            r#"cc_binary { name: "packed", srcs: ["a.cpp"] }
               prebuilt_etc { name: "its.rc", src: "a.rc" }
               prebuilt_etc { name: "its.xml", src: "a.xml", sub_dir: "vintf" }
               apex { name: "com.a", binaries: ["packed"], prebuilts: ["its.rc", "its.xml", "elsewhere.xml"] }
               cc_binary { name: "rival", srcs: ["a.cpp"], vintf_fragments: [":its.xml"] }
               cc_binary { name: "mistyped", srcs: ["a.cpp"], init_rc: ["a.rc"] }
               cc_binary { name: "tool", srcs: ["a.cpp"] }
               cc_binary { name: "empty", init_rc: ["a.cpp"], vintf_fragments: ["a.xml"] }"#,
        ),
        ("hal/a.cpp", ""),
        ("hal/a.rc", "service a /apex/com.a/bin/hw/packed\n"),
        ("hal/a.xml", FRAGMENT),
    ]);
    let roles: Vec<_> = project
        .programs
        .iter()
        .map(|it| (&*it.name, matches!(it.role, Role::Service(_))))
        .collect();
    assert_eq!(roles, [("packed", true), ("tool", false)]);
    assert_has(&project.notes[0], "rival is left out, since packed serves a.IFoo/default too");
    assert_eq!(
        problems(&project),
        [
            "6: mistyped is not started by its .rc file, which starts /apex/com.a/bin/hw/packed",
            "8: empty has an .rc file without a `service`"
        ]
    );
}
