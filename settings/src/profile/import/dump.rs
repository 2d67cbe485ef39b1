//! What a dump says about presentation, whichever tool wrote it.

/// More than any list has; it bounds the work on text that is no dump.
pub const MAX_ITEMS: usize = 1024;

#[derive(Debug, Default)]
pub struct Dump<'a> {
    pub instance_extensions: Counted<&'a str>,
    pub surfaces: Vec<Surface<'a>>,
    pub devices: Vec<Device<'a>>,
}

/// A list and the length that its heading gave, which shows whether the paste cut it short.
#[derive(Debug, Default)]
pub struct Counted<T> {
    pub items: Vec<T>,
    pub stated: Option<u32>,
    /// Whether its heading was there.
    pub begun: bool,
}

impl<T> Counted<T> {
    pub fn new(stated: Option<u32>) -> Self {
        Self { items: Vec::new(), stated, begun: true }
    }

    pub fn whole(items: Vec<T>) -> Self {
        Self { stated: u32::try_from(items.len()).ok(), items, begun: true }
    }

    pub fn is_whole(&self) -> bool {
        self.stated.is_some_and(|stated| self.items.len() >= stated as usize)
    }

    pub fn is_cut(&self) -> bool {
        self.stated.is_some() && !self.is_whole()
    }

    pub fn push(&mut self, item: T) {
        if self.items.len() < MAX_ITEMS {
            self.items.push(item);
        }
    }
}

#[derive(Debug, Default)]
pub struct Surface<'a> {
    pub gpu: Option<u32>,
    pub gpu_name: &'a str,
    /// Extensions' names, such as `VK_KHR_xcb_surface`.
    pub types: Counted<&'a str>,
    /// Early releases print no colour space.
    pub formats: Counted<(&'a str, Option<&'a str>)>,
    pub modes: Counted<&'a str>,
    pub min_images: Option<u32>,
    pub max_images: Option<u32>,
    pub by_mode: Counted<ModeDetails<'a>>,
    /// Current, minimum and maximum, each as its width and height.
    pub extents: [[Option<u32>; 2]; 3],
    pub max_layers: Option<u32>,
    pub transforms: Counted<&'a str>,
    pub current_transform: Option<&'a str>,
    pub alpha: Counted<&'a str>,
    pub usage: Counted<&'a str>,
    pub full_screen_exclusive: Option<bool>,
    pub present_barrier: Option<bool>,
}

/// What a surface reports when it is asked about one present mode.
#[derive(Debug, Default)]
pub struct ModeDetails<'a> {
    /// Empty in releases that ask about no mode in particular.
    pub mode: &'a str,
    pub min_images: Option<u32>,
    pub scalings: Counted<&'a str>,
    /// Horizontal and vertical.
    pub gravities: [Counted<&'a str>; 2],
    pub compatible: Counted<&'a str>,
}

impl Surface<'_> {
    /// A list that has a heading, but no item in a form that is understood.
    pub fn unread_list(&self) -> Option<&'static str> {
        let never_empty = |list: &Counted<&str>| list.begun && list.items.is_empty();
        let lists = [
            ("formats", self.formats.is_cut() && self.formats.items.is_empty()),
            ("present modes", self.modes.is_cut() && self.modes.items.is_empty()),
            ("transforms", never_empty(&self.transforms)),
            ("alpha modes", never_empty(&self.alpha)),
            ("usage flags", never_empty(&self.usage)),
        ];
        lists.into_iter().find_map(|(name, is_unread)| is_unread.then_some(name))
    }

    /// How many of its three parts are there. Prose around a dump can look like one part.
    pub fn parts(&self) -> usize {
        let capabilities = self.min_images.is_some() && self.max_images.is_some();
        let parts = [!self.formats.items.is_empty(), !self.modes.items.is_empty(), capabilities];
        parts.into_iter().filter(|&there| there).count()
    }
}

#[derive(Debug, Default)]
pub struct Device<'a> {
    pub gpu: Option<u32>,
    pub name: Option<&'a str>,
    /// Such as `PHYSICAL_DEVICE_TYPE_DISCRETE_GPU`.
    pub kind: Option<&'a str>,
    pub vendor: Option<u32>,
    pub extensions: Counted<&'a str>,
    pub families: Counted<Family<'a>>,
}

impl Device<'_> {
    /// Whether the dump shows that it cannot present to this type of surface.
    pub fn cannot_present(&self, kind: Option<&str>) -> bool {
        let answers = self.families.items.iter().flat_map(|family| &family.presents.items);
        let fitting = answers.filter(|(name, _)| name.is_none() || kind.is_none() || *name == kind);
        let lacks_swapchains =
            self.extensions.is_whole() && !self.extensions.items.contains(&"VK_KHR_swapchain");
        lacks_swapchains || fitting.map(|answer| answer.1).max() == Some(false)
    }

    /// Whether only families without graphics present to this type of surface. A dump in which
    /// none presents tells nothing.
    pub fn presents_separately(&self, kind: Option<&str>) -> Option<bool> {
        let fits = |name: Option<&str>| name.is_none() || kind.is_none() || name == kind;
        let presenting = self.families.items.iter().filter(|family| {
            family.presents.items.iter().any(|&(name, presents)| presents && fits(name))
        });
        presenting.map(|family| !family.graphics).reduce(|all, separate| all && separate)
    }
}

#[derive(Debug, Default)]
pub struct Family<'a> {
    pub graphics: bool,
    /// For one type of surface, or with no name for all.
    pub presents: Counted<(Option<&'a str>, bool)>,
}
