//! Random APIs, and random edits of them, both harmless and not.

/// A supply of choices. Once it runs out each choice is the first, so that proptest can shrink it.
pub struct Dice(pub std::vec::IntoIter<u16>);

impl Dice {
    pub fn below(&mut self, limit: usize) -> usize {
        usize::from(self.0.next().unwrap_or(0)) % limit
    }

    pub fn pick<T: Copy>(&mut self, all: &[T]) -> T {
        all[self.below(all.len())]
    }
}

/// Each with a default that it can have.
const TYPES: &[(&str, &str)] = &[
    ("int", "7"),
    ("long", "7"),
    ("byte", "7"),
    ("boolean", "true"),
    ("double", "0.5"),
    ("String", "\"s\""),
    ("@nullable String", "\"s\""),
    ("byte[]", "{1}"),
    ("int[]", "{1}"),
    ("long[2]", "{1, 2}"),
    ("List<String>", ""),
    ("Shade", ""),
    ("Shade[]", ""),
    ("Inner", ""),
    ("@nullable Inner", ""),
    ("Choice", ""),
    ("Outer[]", ""),
    ("Outer", ""),
];

/// What a member is part of, which decides how it is written.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Enumerator,
    /// It may have the first so many of [`TYPES`], so that no type contains itself.
    Field(usize),
    Method,
    Argument,
}

#[derive(Clone)]
struct Member {
    name: String,
    ty: usize,
    /// An explicit value, a default, a result, or the direction `inout`.
    is_marked: bool,
    /// `oneway`, or the direction `out`.
    is_special: bool,
    number: usize,
    arguments: Vec<Member>,
}

#[derive(Clone)]
pub struct Api {
    declarations: Vec<(&'static str, Role, Vec<Member>)>,
    backing: &'static str,
    has_ids: bool,
    members_made: usize,
}

impl Api {
    pub fn new(dice: &mut Dice) -> Self {
        let has_ids = dice.below(2) == 1;
        let mut api = Self { declarations: Vec::new(), backing: "byte", has_ids, members_made: 0 };
        for (head, role) in [
            ("enum Shade", Role::Enumerator),
            ("parcelable Inner", Role::Field(13)),
            ("union Choice", Role::Field(15)),
            ("parcelable Outer", Role::Field(16)),
            ("interface IApi", Role::Method),
        ] {
            let members = (0..2 + dice.below(2)).map(|_| api.member(role, dice)).collect();
            api.declarations.push((head, role, members));
        }
        api
    }

    fn member(&mut self, role: Role, dice: &mut Dice) -> Member {
        self.members_made += 1;
        let number = self.members_made;
        let arity = if role == Role::Method { dice.below(4) } else { 0 };
        Member {
            name: format!("m{number}"),
            ty: type_for(role, dice),
            is_marked: dice.below(3) == 1,
            is_special: dice.below(4) == 1,
            number,
            arguments: (0..arity).map(|_| self.member(Role::Argument, dice)).collect(),
        }
    }

    pub fn edit(&mut self, dice: &mut Dice) {
        match dice.below(24) {
            22 => return self.backing = dice.pick(&["int", "long"]),
            23 => return self.has_ids = !self.has_ids,
            _ => {}
        }
        let mut declarations = std::mem::take(&mut self.declarations);
        let (_, role, members) = &mut declarations[dice.pick(&[0, 1, 2, 3, 4, 4, 4])];
        if *role == Role::Method && dice.below(2) == 1 {
            let method = dice.below(members.len());
            self.edit_members(Role::Argument, &mut members[method].arguments, dice);
        } else {
            self.edit_members(*role, members, dice);
        }
        self.declarations = declarations;
    }

    fn edit_members(&mut self, role: Role, members: &mut Vec<Member>, dice: &mut Dice) {
        let count = members.len();
        let (at, other) = (dice.below(count.max(1)), dice.below(count.max(1)));
        match dice.below(10) {
            3 => members.insert(at, self.member(role, dice)),
            4 if count > 1 => drop(members.remove(at)),
            5 if count > 0 => members.swap(at, other),
            6 if count > 0 => members[at].ty = type_for(role, dice),
            7 if count > 0 => members[at].is_marked ^= true,
            8 if count > 0 => members[at].is_special ^= true,
            9 if count > 0 => members[at].name += "_",
            _ => members.push(self.member(role, dice)),
        }
    }

    pub fn to_aidl(&self) -> String {
        let mut aidl = format!("@Backing(type={:?})\n", self.backing);
        for (head, role, members) in &self.declarations {
            let members: Vec<_> = members.iter().map(|it| self.spell(*role, it)).collect();
            aidl += &format!("{head} {{ {} }}\n", members.join(" "));
        }
        aidl
    }

    fn spell(&self, role: Role, member: &Member) -> String {
        let Member { name, is_marked, is_special, number, arguments, .. } = member;
        let (ty, default) = TYPES[member.ty];
        match role {
            Role::Enumerator if *is_marked => format!("{name} = {},", number % 100 + 10),
            Role::Enumerator => format!("{name},"),
            Role::Field(_) if *is_marked && !default.is_empty() => {
                format!("{ty} {name} = {default};")
            }
            Role::Field(_) => format!("{ty} {name};"),
            Role::Argument => {
                let direction = match (is_marked, is_special) {
                    _ if !(ty.contains('[') || ty.ends_with('r')) => "in",
                    (true, _) => "inout",
                    (_, true) => "out",
                    _ => "in",
                };
                format!("{direction} {ty} {name}")
            }
            Role::Method => {
                let all: Vec<_> =
                    arguments.iter().map(|it| self.spell(Role::Argument, it)).collect();
                let result = match (is_marked, is_special) {
                    (true, _) => ty,
                    (_, true) if all.iter().all(|it| it.starts_with("in ")) => "oneway void",
                    _ => "void",
                };
                let id = if self.has_ids { format!(" = {number}") } else { String::new() };
                format!("{result} {name}({}){id};", all.join(", "))
            }
        }
    }
}

fn type_for(role: Role, dice: &mut Dice) -> usize {
    match role {
        Role::Field(count) => dice.below(count),
        // Half of them lead to the declared types, whose edits would otherwise go unseen.
        _ if dice.below(2) == 1 => TYPES.len() - 1 - dice.below(7),
        _ => dice.below(TYPES.len()),
    }
}
