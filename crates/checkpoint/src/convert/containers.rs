//! Plain values are stored as they are, and containers element by element.

use std::sync::Arc;

use bilinea_model::IdVec;

use super::Store;

macro_rules! store_unchanged {
    ($($plain:ty),*) => {$(
        impl Store for $plain {
            type Stored<'a> = Self;

            fn store(&self) -> Self {
                Clone::clone(self)
            }

            fn restore(stored: Self) -> Self {
                stored
            }
        }
    )*};
}

store_unchanged!(bool, u32, u64, usize, f32, f64, String);

impl<T: Store> Store for Option<T> {
    type Stored<'a> = Option<T::Stored<'a>>;

    fn store(&self) -> Self::Stored<'_> {
        self.as_ref().map(T::store)
    }

    fn restore(stored: Self::Stored<'_>) -> Self {
        stored.map(T::restore)
    }
}

impl<T: Store> Store for Vec<T> {
    type Stored<'a> = Vec<T::Stored<'a>>;

    fn store(&self) -> Self::Stored<'_> {
        self.iter().map(T::store).collect()
    }

    fn restore(stored: Self::Stored<'_>) -> Self {
        stored.into_iter().map(T::restore).collect()
    }
}

impl<I: 'static, T: Store> Store for IdVec<I, T> {
    type Stored<'a> = Vec<T::Stored<'a>>;

    fn store(&self) -> Self::Stored<'_> {
        self.iter().map(T::store).collect()
    }

    fn restore(stored: Self::Stored<'_>) -> Self {
        Vec::restore(stored).into()
    }
}

impl<T: Store> Store for [T; 2] {
    type Stored<'a> = [T::Stored<'a>; 2];

    fn store(&self) -> Self::Stored<'_> {
        self.each_ref().map(T::store)
    }

    fn restore(stored: Self::Stored<'_>) -> Self {
        stored.map(T::restore)
    }
}

impl<A: Store, B: Store> Store for (A, B) {
    type Stored<'a> = (A::Stored<'a>, B::Stored<'a>);

    fn store(&self) -> Self::Stored<'_> {
        (self.0.store(), self.1.store())
    }

    fn restore(stored: Self::Stored<'_>) -> Self {
        (A::restore(stored.0), B::restore(stored.1))
    }
}

impl<T: Store> Store for Box<T> {
    type Stored<'a> = T::Stored<'a>;

    fn store(&self) -> Self::Stored<'_> {
        T::store(self)
    }

    fn restore(stored: Self::Stored<'_>) -> Self {
        Self::new(T::restore(stored))
    }
}

impl<T: Store> Store for Arc<T> {
    type Stored<'a> = T::Stored<'a>;

    fn store(&self) -> Self::Stored<'_> {
        T::store(self)
    }

    fn restore(stored: Self::Stored<'_>) -> Self {
        Self::new(T::restore(stored))
    }
}
