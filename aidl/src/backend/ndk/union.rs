//! Unions: a `std::variant`, or for `@FixedSize` a tag and a C union, whose layout is known.

use super::parcelable::Data;
use super::{names, values};
use crate::backend::writer::{Writer, emit};
use crate::model::Field;

const WITH_ARGUMENTS: &str = "template <Tag _aidl_tag, typename... _aidl_Arguments>";
const ARGUMENTS: &str = "_aidl_Arguments&&... _aidl_arguments";
const FORWARDED: &str = "std::forward<_aidl_Arguments>(_aidl_arguments)...";

/// The members of the class, after its nested `Tag`.
pub fn declare(out: &mut Writer, data: &Data<'_>) {
    let class = &data.class;
    for (name, field) in data.fields() {
        values::doc(out, field.doc.as_deref());
        emit!(out, "static constexpr Tag {name} = {};", tag(field));
    }
    let types: Vec<_> = data.fields().map(|(_, field)| data.spelling.of_field(field)).collect();
    emit!(
        out,
        "
        using _aidl_Fields = std::variant<{}>;
        template <Tag _aidl_tag>
        using _aidl_Field = std::variant_alternative_t<static_cast<size_t>(_aidl_tag), _aidl_Fields>;

        {class}();

        {WITH_ARGUMENTS}
        static {class} make({ARGUMENTS}) {{
            {class} _aidl_made;
            _aidl_made.template set<_aidl_tag>({FORWARDED});
            return _aidl_made;
        }}
        template <Tag _aidl_tag, typename _aidl_Element>
        static {class} make(std::initializer_list<_aidl_Element> _aidl_elements) {{
            {class} _aidl_made;
            _aidl_made.template set<_aidl_tag>(_aidl_elements);
            return _aidl_made;
        }}

        /// Ends the program if the union holds another field.
        template <Tag _aidl_tag>
        const _aidl_Field<_aidl_tag>& get() const {{
            if (getTag() != _aidl_tag) _aidl_refuse();
            return {};
        }}
        template <Tag _aidl_tag>
        _aidl_Field<_aidl_tag>& get() {{
            return const_cast<_aidl_Field<_aidl_tag>&>(std::as_const(*this).template get<_aidl_tag>());
        }}",
        types.join(", "),
        match data.definition.is_fixed_size() {
            true => "*static_cast<const _aidl_Field<_aidl_tag>*>(static_cast<const void*>(&_aidl_value))",
            false => "*std::get_if<static_cast<size_t>(_aidl_tag)>(&_aidl_value)",
        }
    );
    data.declare_common(out);
    if data.definition.is_fixed_size() {
        fixed_storage(out, data)
    } else {
        variant_storage(out, data)
    }
    emit!(out, "\n[[noreturn]] void _aidl_refuse() const;");
}

fn variant_storage(out: &mut Writer, data: &Data<'_>) {
    let class = &data.class;
    emit!(
        out,
        "
        /// From a value whose type says which field it is.
        template <typename _aidl_Value, typename = std::enable_if_t<std::conjunction_v<std::negation<std::is_same<std::decay_t<_aidl_Value>, {class}>>, std::is_constructible<_aidl_Fields, _aidl_Value>>>>
        {class}(_aidl_Value&& _aidl_field) : _aidl_value(std::forward<_aidl_Value>(_aidl_field)) {{}}

        Tag getTag() const {{ return static_cast<Tag>(_aidl_value.index()); }}
        {WITH_ARGUMENTS}
        void set({ARGUMENTS}) {{
            _aidl_value.template emplace<static_cast<size_t>(_aidl_tag)>({FORWARDED});
        }}

        private:
        _aidl_Fields _aidl_value;"
    );
}

fn fixed_storage(out: &mut Writer, data: &Data<'_>) {
    emit!(
        out,
        "
        Tag getTag() const {{ return _aidl_held; }}
        {WITH_ARGUMENTS}
        void set({ARGUMENTS}) {{
            ::new (static_cast<void*>(&_aidl_value)) _aidl_Field<_aidl_tag>({FORWARDED});
            _aidl_held = _aidl_tag;
        }}

        private:
        Tag _aidl_held{{}};
        union _aidl_Storage {{
            _aidl_Storage() {{}}"
    );
    for (name, field) in data.fields() {
        emit!(out, "{}{} {name};", data.alignment(field), data.spelling.of_field(field));
    }
    emit!(out, "}} _aidl_value;");
}

pub fn define(out: &mut Writer, data: &Data<'_>) {
    let Data { spelling, class, definition } = data;
    let first = &definition.fields()[0];
    let value = first.default.as_ref().map(|value| values::literal(*spelling, value, &first.ty));
    let value = format!("_aidl_Field<{}>({})", tag(first), value.unwrap_or_default());
    if definition.is_fixed_size() {
        data.open(out, "", &format!("{class}()"));
        emit!(out, "set<{}>({value});", tag(first));
    } else {
        data.open(out, "", &format!("{class}() : _aidl_value(std::in_place_index<0>, {value})"));
    }
    emit!(out, "}}");

    data.open(out, "void ", "_aidl_refuse() const");
    emit!(
        out,
        r#"std::fprintf(stderr, "%s: get() asks for another field than that of %s\n", descriptor, toString().c_str());
        std::abort();
        }}"#
    );

    read(out, data);

    data.open_write(out);
    emit!(
        out,
        "const binder_status_t _aidl_status = ::AParcel_writeInt32(_aidl_parcel, static_cast<int32_t>(getTag()));
        if (_aidl_status != ::STATUS_OK) return _aidl_status;"
    );
    switch(out, data, |field, held| {
        format!("return {};", spelling.write("_aidl_parcel", &field.ty, held))
    });
    emit!(out, "return ::STATUS_BAD_VALUE;\n}}");

    data.open_to_string(out);
    switch(out, data, |field, held| {
        format!(
            "_aidl_text += \"{}: \" + ::android::internal::ToString({held}); break;",
            field.name
        )
    });
    Data::close_to_string(out);

    for (operator, by_tags) in [("==", "false"), ("<", "getTag() < _aidl_other.getTag()")] {
        data.open_comparison(out, operator);
        emit!(out, "if (getTag() != _aidl_other.getTag()) return {by_tags};");
        switch(out, data, |_, held| {
            format!("return {held} {operator} _aidl_other.template {held};")
        });
        emit!(out, "return false;\n}}");
    }
}

fn read(out: &mut Writer, data: &Data<'_>) {
    data.open_read(out);
    emit!(
        out,
        "int32_t _aidl_index = 0;
        binder_status_t _aidl_status = ::AParcel_readInt32(_aidl_parcel, &_aidl_index);
        if (_aidl_status != ::STATUS_OK) return _aidl_status;
        switch (_aidl_index) {{"
    );
    for (index, (_, field)) in data.fields().enumerate() {
        let (tag, read) =
            (tag(field), data.spelling.read("_aidl_parcel", &field.ty, "&_aidl_field"));
        emit!(
            out,
            "case {index}: {{
                auto _aidl_field = _aidl_Field<{tag}>();
                _aidl_status = {read};
                if (_aidl_status == ::STATUS_OK) set<{tag}>(std::move(_aidl_field));
                return _aidl_status;
            }}"
        );
    }
    emit!(out, "}}\nreturn ::STATUS_BAD_VALUE;\n}}");
}

/// `case` is given a field and the expression that gets it.
fn switch(out: &mut Writer, data: &Data<'_>, case: impl Fn(&Field, &str) -> String) {
    emit!(out, "switch (getTag()) {{");
    for (_, field) in data.fields() {
        emit!(out, "case {}: {}", tag(field), case(field, &format!("get<{}>()", tag(field))));
    }
    emit!(out, "}}");
}

fn tag(field: &Field) -> String {
    format!("Tag::{}", names::identifier(&field.name))
}
