//! Clients and services on tokio.

use std::time::Duration;

use softbinder::{BinderFeatures, Interface, Result};
use softbinder_aidl_tests::everything::IEverything::IEverythingAsync;
use softbinder_aidl_tests::everything::ISecret::{BnSecret, ISecretAsync, ISecretAsyncServer};
use tokio::runtime::Handle;
use tokio::sync::Notify;

use crate::Remote;

#[tokio::test]
async fn an_async_client_passes_arguments_in_every_direction() -> Result<()> {
    let service = Remote::<dyn IEverythingAsync>::new(crate::service::everything());
    let (mut output, mut both) = (vec![9], vec!["a".into(), "b".into()]);
    assert_eq!(service.arrays(&[1, 2], &mut output, &mut both).await?, [0]);
    assert_eq!((output, both), (vec![1, 2], vec!["b".into(), "a".into()]));

    let proxy = service.clone();
    let task = tokio::spawn(async move { proxy.text("a", Some("b")).await });
    assert_eq!(task.await.unwrap()?.as_deref(), Some("ab"));
    Ok(())
}

/// `first` returns only after `last` was called.
struct Gate(Notify);

impl Interface for Gate {}

impl ISecretAsyncServer for Gate {
    async fn first(&self) -> Result<()> {
        tokio::time::timeout(Duration::from_secs(60), self.0.notified()).await.unwrap();
        Ok(())
    }

    async fn last(&self) -> Result<()> {
        tokio::time::sleep(Duration::from_millis(1)).await;
        self.0.notify_one();
        Ok(())
    }
}

#[tokio::test]
async fn a_waiting_call_holds_up_neither_the_runtime_nor_the_service() {
    let (gate, features) = (Gate(Notify::new()), BinderFeatures::default());
    let service = BnSecret::new_async_binder(gate, Handle::current(), features);
    let service = Remote::<dyn ISecretAsync>::new(service);
    assert_eq!(tokio::join!(service.first(), service.last()), (Ok(()), Ok(())));
}
