# How scripts/aosp-binder builds AOSP's code. It runs in the cache, with this folder copied to recipe/.
.PHONY: source headers libbinder ndk servicemanager tests
.DELETE_ON_ERROR:
.SECONDARY:

BINDER := src/frameworks/native/libs/binder
MANAGER := src/frameworks/native/cmds/servicemanager
UTILS := src/system/core/libutils
CUTILS := src/system/core/libcutils
BASE := src/system/libbase
LOG := src/system/logging/liblog
FMT := src/external/fmtlib
SYSTEM := src/system/core/libsystem src/system/core/libprocessgroup

BINDER_HEADERS := gen $(addsuffix /include,$(BINDER) $(UTILS) $(CUTILS) $(BASE) $(LOG) $(FMT) $(SYSTEM))
NDK_HEADERS := $(addprefix $(BINDER)/ndk/include_,ndk cpp platform)
search = $(addprefix -isystem $(CURDIR)/,$1)
link = -L$(CURDIR)/lib -Wl,-rpath,$(CURDIR)/lib $1 -pthread
objects = $(patsubst %,obj/$1/%.o,$2)

BINDER_FLAGS := $(call search,$(BINDER_HEADERS)) -DFMT_HEADER_ONLY -DDO_NOT_CHECK_MANUAL_BINDER_INTERFACES
COMPILE := clang++ -std=gnu++17 -O0 -w -fPIC -DBINDER_WITH_KERNEL_IPC $(BINDER_FLAGS) $(call search,$(NDK_HEADERS))

LIBBINDER := \
  $(call objects,$(BINDER),Binder BpBinder BufferedTextOutput Debug FdTrigger IInterface IPCThreadState \
    IPermissionController IResultReceiver IServiceManager IShellCallback LazyServiceRegistrar OS Parcel \
    ParcelFileDescriptor PersistableBundle ProcessState RecordedTransaction RpcServer RpcSession RpcState \
    RpcTransportRaw ServiceManagerHost Stability Static Status TextOutput Trace Utils UtilsHost) \
  $(call objects,gen/android/os,ConnectionInfo IClientCallback IServiceCallback IServiceManager ServiceDebugInfo) \
  $(call objects,$(UTILS),Errors Looper RefBase SharedBuffer String16 String8 StrongPointer SystemClock Threads \
    Timers Unicode VectorImpl misc) \
  $(call objects,$(CUTILS),ashmem-host multiuser native_handle trace-host) \
  $(call objects,$(BASE),chrono_utils file hex logging parsebool posix_strerror_r properties stringprintf strings \
    threads) \
  $(call objects,$(LOG),log_event_list log_event_write logger_name logger_write properties)

source: src/.ready
headers: binder.flags ndk.flags
libbinder: headers lib/libbinder.so binder.libs
ndk: headers lib/libbinder_ndk.so ndk.libs
servicemanager: bin/servicemanager
tests: bin/binderDriverInterfaceTest bin/binderLibTest

src/.ready:
	rm -rf src gen && mkdir -p src gen lib bin
	tar -xf ../source.tar.xz -C src --no-same-owner \
	  $(patsubst src/%,./%,$(BINDER) $(MANAGER) $(UTILS) $(CUTILS) $(BASE) $(LOG) $(FMT)/include $(SYSTEM))
# Off Android, libbinder leaves its ioctls out.
	sed -i 's/^#if defined(__ANDROID__)$$/#if 1/' $(BINDER)/IPCThreadState.cpp
	sed -i "s/^constexpr \(int32_t kHeader =\) B_PACK_CHARS('S'.*/const \1 token_mark();/" $(BINDER)/Parcel.cpp
	sed -i 's/KernelLogger/StderrLogger/' $(MANAGER)/main.cpp
# With libstdc++, a variant cannot see that a nested struct needs no arguments.
	sed -i 's/^    struct KernelFields {/& KernelFields() {}/' $(BINDER)/include/binder/Parcel.h
# Debian's aidl is Android 10's. It computes no constants, and has unique_ptr for a nullable value.
	sed -i -z -E -e 's/@UnsupportedAppUsage//g; s/1 << 0/1/; s/1 << 1/2/; s/1 << 2/4/; s/1 << 3/8/; s/1 << 4/16/' \
	  -e 's/(PRIORITY_ALL =)[^;]*/\1 15/' $(BINDER)/aidl/android/os/IServiceManager.aidl
	for file in $(BINDER)/aidl/android/os/*.aidl; do aidl --lang=cpp -I $(BINDER)/aidl -o gen -h gen $$file || exit; done
	sed -i 's/std::unique_ptr<\(::std::string\|::android::os::ConnectionInfo\)>/std::optional<\1>/g' gen/android/os/*
	touch $@

binder.flags:
	echo $(BINDER_FLAGS) -include $(CURDIR)/recipe/prelude.h >$@
ndk.flags:
	echo $(call search,$(NDK_HEADERS)) -include string.h >$@
binder.libs:
	echo $(call link,-lbinder) >$@
ndk.libs:
	echo $(call link,-lbinder_ndk) >$@

obj/prelude.pch:
	mkdir -p obj && $(COMPILE) -fpch-instantiate-templates -x c++-header recipe/prelude.h -o $@
obj/%.o: %.cpp | obj/prelude.pch
	mkdir -p $(@D) && $(COMPILE) $(DEFINES) -include-pch obj/prelude.pch -c $< -o $@
# It must choose its own flavour of <string.h>.
obj/$(BASE)/posix_strerror_r.o: $(BASE)/posix_strerror_r.cpp
	mkdir -p $(@D) && $(COMPILE) -c $< -o $@

lib/libbinder.so: $(LIBBINDER)
	clang++ -shared -Wl,-z,defs $^ -pthread -o $@
lib/libbinder_ndk.so: $(call objects,$(BINDER)/ndk,ibinder libbinder parcel process service_manager stability status) \
  | lib/libbinder.so
	clang++ -shared -Wl,-z,defs $^ $(call link,-lbinder) -o $@

# The vendor's servicemanager is the same code, less the VINTF manifests.
$(call objects,$(MANAGER),main ServiceManager) obj/recipe/access.o: private DEFINES := -DVENDORSERVICEMANAGER -I$(MANAGER)
bin/servicemanager: $(call objects,$(MANAGER),main ServiceManager) obj/recipe/access.o | lib/libbinder.so
	clang++ $^ $(call link,-lbinder) -o $@
bin/binder%: obj/$(BINDER)/tests/binder%.o | lib/libbinder.so
	clang++ $^ -lgmock -lgtest $(call link,-lbinder) -o $@
