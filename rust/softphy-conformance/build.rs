//! Turns each declaration of `softphy.h` into a compile-time check of the Rust item of that name,
//! and builds the C client.

use quote::{format_ident, quote};
use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};
use syn::{FnArg, ForeignItem, Item, ItemStruct, Signature};

const FFI: &str = "../softphy-ffi";

// In the checks, `header::name` is what C declares, and a bare name is what Rust exports.

fn check_function(function: &Signature) -> String {
    let (name, output) = (&function.ident, &function.output);
    let arguments = function.inputs.iter().filter_map(|input| match input {
        FnArg::Typed(argument) => Some(&argument.ty),
        FnArg::Receiver(_) => None,
    });
    quote!(const _: unsafe extern "C" fn(#(#arguments),*) #output = #name;).to_string()
}

fn check_struct(declared: &ItemStruct) -> String {
    let name = &declared.ident;
    let fields: Vec<_> = declared.fields.iter().flat_map(|f| &f.ident).collect();
    if fields.iter().all(|field| *field == "_unused") {
        return quote!(const _: Option<&#name> = None;).to_string();
    }
    let types = declared.fields.iter().map(|field| &field.ty);
    let check = quote! {
        const _: fn(#name) = |#name { #(#fields),* }| { #(let _: #types = #fields;)* };
        const _: () = {
            assert!(size_of::<#name>() == size_of::<header::#name>());
            #(assert!(offset_of!(#name, #fields) == offset_of!(header::#name, #fields));)*
        };
    };
    check.to_string()
}

fn check_item(item: &Item) -> String {
    match item {
        Item::Struct(declared) => check_struct(declared),
        Item::Const(syn::ItemConst { ident, .. }) => quote!(
            const _: () = assert!(#ident == header::#ident);
        )
        .to_string(),
        Item::ForeignMod(block) => {
            let checks = block.items.iter().filter_map(|item| match item {
                ForeignItem::Fn(function) => Some(check_function(&function.sig)),
                _ => None,
            });
            checks.collect()
        }
        _ => String::new(),
    }
}

/// The other direction: each function that a Rust source exports is in the header.
fn check_exports(source: &str) -> String {
    let declarations = source.split("extern \"C\" fn ").skip(1);
    let names = declarations.filter_map(|text| text.split_once('('));
    let names = names.map(|(name, _)| format_ident!("{name}"));
    quote!(#(const _: () = { let _ = header::#names; };)*).to_string()
}

fn main() -> Result<(), Box<dyn Error>> {
    let header = bindgen::builder()
        .header(format!("{FFI}/include/softphy.h"))
        .clang_arg(format!("-I{FFI}/include"))
        .allowlist_item("(softphy|SOFTPHY)_.*")
        .prepend_enum_name(false)
        .generate_comments(false)
        .layout_tests(false)
        .generate()?
        .to_string();
    let items = syn::parse_file(&header)?.items;
    let mut checks: Vec<String> = items.iter().map(check_item).collect();
    for entry in fs::read_dir(format!("{FFI}/src"))? {
        let path = entry?.path();
        if path.is_file() {
            checks.push(check_exports(&fs::read_to_string(path)?));
        }
    }
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("header.rs"), header)?;
    fs::write(out.join("checks.rs"), checks.join("\n"))?;

    let client = cmake::Config::new("client").build();
    println!("cargo::rustc-link-search=native={}", client.display());
    println!("cargo::rustc-link-lib=static=client");
    for input in ["client", &format!("{FFI}/include"), &format!("{FFI}/src")] {
        println!("cargo::rerun-if-changed={input}");
    }
    Ok(())
}
