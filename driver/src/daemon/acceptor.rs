//! Accepts connections, checks who they are, and passes them to where they belong.

use std::fs::File;
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::net::{UnixListener as StdListener, UnixStream as StdStream};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use rustix::io::Errno;
use softbinder_wire::handshake::{self, Answer, ConnectError, Hello};
use softbinder_wire::packet::send_with_files;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{UnixListener, UnixStream};
use tokio::runtime::{Handle, Runtime};
use tokio::sync::{Semaphore, oneshot};

use super::Config;
use super::credentials::{AssumedUids, Peer, credentials};
use super::event_loop::EventLoop;
use super::handle::ModelHandle;
use super::sessions::Link;
use super::tools;
use crate::relay::MessageStream;

pub(super) fn runtime() -> io::Result<Runtime> {
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .thread_name("softbinder-close")
        .thread_keep_alive(Duration::from_millis(100))
        .build()
}

/// The accepting thread, which ends when this is dropped.
pub(super) struct Acceptor {
    runtime: Handle,
    admission: Arc<Admission>,
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

struct Admission {
    owner: u32,
    android: u32,
    admitted: Vec<u32>,
    max_supervisors: usize,
    supervisor_permits: Arc<Semaphore>,
    assumed_uids: AssumedUids,
    model: ModelHandle,
}

impl Acceptor {
    pub(super) fn open(
        runtime: Runtime,
        listener: StdListener,
        config: &Config,
        model: ModelHandle,
    ) -> io::Result<Self> {
        let handle = runtime.handle().clone();
        let _context = handle.enter();
        listener.set_nonblocking(true)?;
        let admission = Arc::new(Admission {
            owner: rustix::process::geteuid().as_raw(),
            android: config.android,
            admitted: config.admitted.clone(),
            max_supervisors: config.supervisors,
            supervisor_permits: Arc::new(Semaphore::new(config.supervisors)),
            assumed_uids: AssumedUids::default(),
            model,
        });
        let spare = spare_descriptor().ok();
        runtime.spawn(Arc::clone(&admission).accept_all(UnixListener::from_std(listener)?, spare));
        runtime.spawn(tools::watch_health(admission.model.clone()));

        let (stop, stopped) = oneshot::channel();
        let thread = std::thread::Builder::new().name("softbinder-io".into()).spawn(move || {
            let _ = runtime.block_on(stopped);
            // A close that a client drags out must not hold up the daemon's end.
            runtime.shutdown_background();
        })?;
        Ok(Self { runtime: handle.clone(), admission, running: Some((stop, thread)) })
    }

    /// Treats `stream` as a connection from `peer`.
    pub(super) fn admit_as(&self, stream: StdStream, peer: Peer) -> io::Result<()> {
        let _context = self.runtime.enter();
        stream.set_nonblocking(true)?;
        let stream = UnixStream::from_std(stream)?;
        self.runtime.spawn(Arc::clone(&self.admission).shake_hands(stream, peer));
        Ok(())
    }
}

impl Drop for Acceptor {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

impl Admission {
    /// `spare` is a descriptor to give up when there are none, so that a client can be told so.
    async fn accept_all(self: Arc<Self>, listener: UnixListener, mut spare: Option<File>) {
        loop {
            match listener.accept().await {
                Ok((stream, _)) => match spare.take().map_or_else(spare_descriptor, Ok) {
                    Ok(kept) => {
                        spare = Some(kept);
                        self.check_user(stream);
                    }
                    Err(error) => {
                        refuse(stream, &format!("it is out of file descriptors: {error}"));
                        spare = spare_descriptor().ok();
                    }
                },
                Err(error) if is_out_of_descriptors(&error) && spare.take().is_some() => {}
                Err(error) => {
                    tracing::warn!("cannot accept a connection: {error}");
                    tokio::time::sleep(Duration::from_millis(50)).await;
                }
            }
        }
    }

    fn check_user(self: &Arc<Self>, stream: UnixStream) {
        let Ok(peer) = stream.peer_cred() else { return };
        let (uid, owner) = (peer.uid(), self.owner);
        if uid == owner || self.admitted.contains(&uid) {
            tokio::spawn(
                Arc::clone(self).shake_hands(stream, Peer { pid: peer.pid().unwrap_or(0), uid }),
            );
        } else {
            let hint = format!("start it with `--allow-uid {uid}`");
            refuse(
                stream,
                &format!("it belongs to uid {owner} and does not admit uid {uid}; {hint}"),
            );
        }
    }

    async fn shake_hands(self: Arc<Self>, mut stream: UnixStream, peer: Peer) {
        let pid = peer.pid;
        let outcome = match tokio::time::timeout(handshake::TIMEOUT, read_hello(&mut stream)).await
        {
            Ok(Ok(hello)) => self.dispatch(stream, hello, peer).await,
            Ok(Err(error)) => Err(error),
            Err(elapsed) => Err(io::Error::from(elapsed).into()),
        };
        match outcome {
            Ok(()) => {}
            // That is how a probe for a live daemon looks.
            Err(ConnectError::Io(error)) => {
                tracing::debug!("pid {pid} left the handshake: {error}")
            }
            Err(error) => tracing::warn!("turned away pid {pid}: {error}"),
        }
    }

    async fn dispatch(
        &self,
        mut stream: UnixStream,
        hello: Hello,
        peer: Peer,
    ) -> Result<(), ConnectError> {
        match hello {
            Hello::Open { context, area_size } => {
                let credentials = credentials(self.assumed_uids.apply(peer));
                let socket = stream.into_std()?.into();
                self.model.post(move |event_loop| {
                    event_loop.open(socket, context, credentials, area_size)
                });
            }
            Hello::Inspect if peer.uid == self.owner => {
                stream.write_all(&handshake::encode_consent(self.android)).await?;
                tools::serve(stream, self.model.clone()).await;
            }
            Hello::Inspect => {
                let reason = format!("only its owner, uid {}, may look inside it", self.owner);
                stream.write_all(&handshake::encode_frame(&Answer::Err(reason))).await?;
            }
            Hello::Intercept => {
                let Ok(permit) = Arc::clone(&self.supervisor_permits).try_acquire_owned() else {
                    let limit = self.max_supervisors;
                    let reason = format!("it is at its limit of {limit} `softbinder run` commands");
                    return Ok(stream
                        .write_all(&handshake::encode_frame(&Answer::Err(reason)))
                        .await?);
                };
                stream.write_all(&handshake::encode_consent(self.android)).await?;
                let stream = MessageStream::new(OwnedFd::from(stream.into_std()?).into());
                let link = Link::Remote(stream, permit);
                self.model.post(move |event_loop| drop(event_loop.begin_session(peer, link)));
            }
            Hello::AssumeUid { uid } => self.lend_uid(stream, peer, uid).await?,
        }
        Ok(())
    }

    /// Gives `peer` the uid until it ends `stream`.
    async fn lend_uid(&self, mut stream: UnixStream, peer: Peer, uid: u32) -> io::Result<()> {
        let loan = if peer.uid != self.owner {
            Err(format!("only its owner, uid {}, may choose a uid", self.owner))
        } else if self.admitted.contains(&uid) {
            Err(format!("uid {uid} is that of a user whom it admits"))
        } else {
            self.assumed_uids.lend(peer.pid, uid)
        };
        let loan = match loan {
            Ok(loan) => loan,
            Err(reason) => {
                return stream.write_all(&handshake::encode_frame(&Answer::Err(reason))).await;
            }
        };
        let set_uid = |uid| self.model.run(move |driver, _| driver.set_euid(peer.pid, uid));
        set_uid(uid).await;
        if stream.write_all(&handshake::encode_consent(self.android)).await.is_ok() {
            let _ = stream.read(&mut [0]).await;
        }
        drop(loan);
        // A process that dies must not have its last calls taken for its owner's.
        self.model.post(EventLoop::catch_up);
        set_uid(peer.uid).await;
        Ok(())
    }
}

async fn read_hello(stream: &mut UnixStream) -> Result<Hello, ConnectError> {
    stream.write_all(&handshake::preamble()).await?;
    let (mut preamble, mut prefix) = ([0; handshake::PREAMBLE_LEN], [0; 4]);
    stream.read_exact(&mut preamble).await?;
    handshake::check_preamble(&preamble)?;
    stream.read_exact(&mut prefix).await?;
    let mut body = vec![0; handshake::frame_len(prefix)?];
    stream.read_exact(&mut body).await?;
    handshake::decode_frame(&body)
}

/// Says no at once, so that a client who is not let in holds no descriptor of ours.
fn refuse(stream: UnixStream, reason: &str) {
    tracing::warn!("refused a connection: {reason}");
    let answer = handshake::encode_frame(&Answer::Err(reason.to_owned()));
    let _ = send_with_files(stream, &[&handshake::preamble()[..], &answer].concat(), &[]);
}

fn is_out_of_descriptors(error: &io::Error) -> bool {
    matches!(Errno::from_io_error(error), Some(Errno::MFILE | Errno::NFILE))
}

fn spare_descriptor() -> io::Result<File> {
    File::open("/dev/null")
}
